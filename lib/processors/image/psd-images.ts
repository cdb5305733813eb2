import { Injectable } from '@nestjs/common';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { decodeShrunk, type ImageHeader, type ImageReader } from './image-reader.js';

/** The colour planes, and a copy of them for sharp. */
const BYTES_PER_PIXEL = 6;

/** PSD and PSB. ffmpeg fails on many of them, ignores their profile, and takes a saved selection for transparency. */
@Injectable()
export class PsdImages implements ImageReader {
  readonly contentTypes = ['image/vnd.adobe.photoshop'];

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  measure({ path, signal }: BlobFile): Promise<ImageHeader> {
    return this.sandbox.run(signal, 'measurePsd', path);
  }

  decode(
    { path, signal }: BlobFile,
    size: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    return decodeShrunk(size, this.settings.limits.pixels, scaleFor, (shrunk) =>
      this.sandbox.runLarge(signal, size.width * size.height * BYTES_PER_PIXEL, 'decodePsd', path, shrunk),
    );
  }
}
