import { Injectable } from '@nestjs/common';
import { checkPixels, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { decodeMemory } from './decode-memory.js';
import { decodeShrunk, type ImageHeader, type ImageReader } from './image-reader.js';
import type { PictureHeader } from './picture-header.js';
import { SharpRunner } from './sharp-runner.js';
import { tiffPixelShape } from './tiff-pixel-shape.js';

/**
 * libvips limits libtiff to 50 MB, which Photoshop's layers or one long strip can exceed. Only the sandbox
 * removes that limit.
 */
const MAX_BYTES_IN_APP = 32 * 1024 ** 2;

/** sharp reads a TIFF as it is, unless it is large or, like a fax, has pixels that are not square. */
@Injectable()
export class TiffImages implements ImageReader {
  readonly contentTypes = ['image/tiff'];

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
    private readonly sharp: SharpRunner,
  ) {}

  async measure(file: BlobFile): Promise<ImageHeader> {
    const stored = await this.headerOf(file, 0);
    return { ...displaySize(stored, await tiffPixelShape(file, 0)), stored };
  }

  async decode(
    file: BlobFile,
    header: ImageHeader,
    { page = 1, scaleFor }: Pick<PreviewOptions, 'page' | 'scaleFor'>,
  ): Promise<Preview> {
    const { pixels } = this.settings.limits;
    checkPixels(header, pixels);
    const index = page - 1;
    // If the page does not exist, `VariantRenderer` reports the error.
    if (index > 0 && page > ((await this.headerOf(file, 0)).pages ?? 1)) return { image: file.path };
    const shape = await tiffPixelShape(file, index);
    if (shape === 1 && file.size <= MAX_BYTES_IN_APP) return { image: file.path };
    const stored = (index === 0 ? header.stored : undefined) ?? (await this.headerOf(file, index));
    return decodeShrunk(displaySize(stored, shape), pixels, scaleFor, (shrunk) =>
      this.sandbox.runLarge(
        file.signal,
        decodeMemory(stored),
        'decodeTiff',
        file.path,
        index,
        shrunk,
        stored.space,
      ),
    );
  }

  private headerOf({ path, signal }: BlobFile, page: number): Promise<PictureHeader> {
    return this.sharp.header(signal, path, page);
  }
}

/** The side with the lower resolution is stretched, so that no detail is lost. */
function displaySize({ width, height, orientation = 1 }: PictureHeader, shape: number): Size {
  const [across, down] = [
    Math.round(width * Math.max(1 / shape, 1)),
    Math.round(height * Math.max(shape, 1)),
  ];
  return orientation < 5 ? { width: across, height: down } : { width: down, height: across };
}
