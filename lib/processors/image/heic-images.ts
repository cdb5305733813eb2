import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { isPeerMissing } from '../is-peer-missing.js';
import { openImage } from '../open-image.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import type { HeicRequest } from './heic.tasks.js';
import { decodeShrunk, type ImageHeader, type ImageReader } from './image-reader.js';
import { withColorProfile } from './png-chunks.js';
import { type ReducedPhoto, ReducedPhotos } from './reduced-photos.js';

/** Decoding keeps the whole picture in memory once as YCbCr and twice as RGBA. */
const BYTES_PER_PIXEL = 10;
/** A photo of 24 megapixels has this many at half its size. */
const MAX_REDUCED_PIXELS = 6_200_000;

/** HEIC, through the optional peer `heic-decode`. */
@Injectable()
export class HeicImages implements ImageReader {
  readonly contentTypes = ['image/heic', 'image/heif', 'image/heic-sequence', 'image/heif-sequence'];
  readonly whyUnavailable = isPeerMissing('heic-decode')
    ? 'HEIC pictures need a decoder: npm install heic-decode'
    : undefined;
  private warned = false;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
    private readonly reducedPhotos: ReducedPhotos,
  ) {}

  async measure({ path, signal }: BlobFile): Promise<ImageHeader> {
    if (this.whyUnavailable === undefined) return this.sandbox.run(signal, 'measureHeic', path);
    if (!this.warned) new Logger('ActiveBlob').warn(this.whyUnavailable);
    this.warned = true;
    throw new ActiveBlobError('decoder_unavailable', this.whyUnavailable);
  }

  decode(
    file: BlobFile,
    size: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    const { path, signal } = file;
    const reduced = reducedSize(size);
    return decodeShrunk(size, this.settings.limits.pixels, scaleFor, async (shrunk) => {
      if (this.reducedPhotos.canServe(reduced, shrunk)) {
        const { bytes, request } = this.plan(path, size, reduced, reduced);
        const copy = await this.reducedPhotos.copyOf(file, () =>
          this.sandbox.runLarge(signal, bytes, 'reduceHeic', request),
        );
        return this.pngOf(copy, shrunk);
      }
      // Tiles that are joined at twice the final size leave no trace of their edges.
      const { bytes, request } = this.plan(path, size, shrunk, scaled(shrunk, 2));
      return this.sandbox.runLarge(signal, bytes, 'decodeHeic', request);
    });
  }

  /** Raw pixels cannot carry a colour profile. */
  private async pngOf({ data, raw, profile }: ReducedPhoto, size: Size): Promise<Uint8Array> {
    const png = await openImage(data, this.settings.limits, { raw })
      .resize({ ...size, fit: 'fill' })
      .png({ compressionLevel: 0 })
      .toBuffer();
    return profile ? withColorProfile(png, profile) : png;
  }

  private plan(path: string, full: Size, size: Size, joined: Size): { bytes: number; request: HeicRequest } {
    const pixels = full.width * full.height;
    const fitsWhole = pixels * BYTES_PER_PIXEL <= this.settings.limits.decoderMemory / 4;
    // Tiles shrink by halves, so the joined picture may have up to four times the pixels that were asked for.
    const bytes = fitsWhole
      ? pixels * BYTES_PER_PIXEL
      : 4 * Math.min(pixels, 4 * joined.width * joined.height);
    return { bytes, request: { path, size, joined, fitsWhole } };
  }
}

/** A HEIC takes equally long to decode at any size. Its copy is therefore large, and serves most variants. */
function reducedSize({ width, height }: Size): Size {
  let scale = 1;
  while (width * height * scale ** 2 > MAX_REDUCED_PIXELS) scale /= 2;
  return { width: Math.max(Math.floor(width * scale), 1), height: Math.max(Math.floor(height * scale), 1) };
}
