import { Injectable } from '@nestjs/common';
import { drawableScale, scaled } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import type { ImageHeader, ImageReader } from './image-reader.js';

/**
 * SVG is drawn in the sandbox, because a few lines can keep librsvg busy for hours, and sharp's timeout does
 * not stop librsvg.
 */
@Injectable()
export class SvgImages implements ImageReader {
  readonly contentTypes = ['image/svg+xml'];

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  measure({ path, signal }: BlobFile): Promise<ImageHeader> {
    return this.sandbox.run(signal, 'measureSvg', path);
  }

  async decode(
    { path, signal }: BlobFile,
    size: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    const scale = drawableScale(size, scaleFor(size), this.settings.limits.pixels);
    return { image: await this.sandbox.run(signal, 'drawSvg', path, scaled(size, scale)), scale };
  }
}
