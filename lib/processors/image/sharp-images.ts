import { Injectable } from '@nestjs/common';
import { checkPixels, scaled, type Size } from '../../common/size.js';
import { Ffmpeg } from '../av/ffmpeg.js';
import { Programs } from '../av/programs.js';
import type { BlobFile, Preview } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import type { Received } from '../sandbox/tasks.js';
import { countAvifFrames } from './avif-frames.js';
import { decodeMemory } from './decode-memory.js';
import type { Decoded, DecodeOptions, ImageHeader, ImageReader } from './image-reader.js';
import { withMissingEnd } from './jpeg-end.js';
import { headerOfPixels } from './picture-header.js';
import { countPngFrames, readPngTiming } from './png-chunks.js';
import { type ReducedPhoto, ReducedPhotos } from './reduced-photos.js';
import { SharpRunner } from './sharp-runner.js';
import { IS_WHOLE_JPEG, JOIN_FRAMES, REDUCE_JPEG } from './sharp.tasks.js';

/** The search for a JPEG's end marker may read the whole file. */
const MAX_SEARCHED_BYTES = 64 * 1024 ** 2;
/** The frames of an APNG as RGBA, and then as a lossless WebP. */
const APNG_BYTES_PER_PIXEL = 6;
/** From this factor on, sharp decodes a JPEG in its fastest way. A smaller result takes no less time. */
const FASTEST_JPEG_SHRINK = 9.01;
/** The longer side of a JPEG's reduced copy. The minimum is enough for common thumbnails. */
const [MIN_REDUCED_SIDE, MAX_REDUCED_SIDE] = [440, 1024];

/** The formats that sharp reads itself. */
@Injectable()
export class SharpImages implements ImageReader {
  readonly contentTypes = ['image/jpeg', 'image/png', 'image/webp', 'image/gif', 'image/avif'];

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
    private readonly ffmpeg: Ffmpeg,
    private readonly sharp: SharpRunner,
    private readonly reducedPhotos: ReducedPhotos,
  ) {}

  async measure(file: BlobFile): Promise<ImageHeader> {
    const stored = await this.sharp.header(file.signal, file.path);
    const { autoOrient, format, pages = 1 } = stored;
    const frames = await countFrames(file, format, pages);
    return { ...autoOrient, frames: frames > 1 ? frames : undefined, stored };
  }

  async decode(file: BlobFile, header: ImageHeader, options: DecodeOptions): Promise<Decoded> {
    const { animated, scaleFor } = options;
    const { pixels, decoderMemory } = this.settings.limits;
    checkPixels(header, pixels);
    if (file.contentType === 'image/jpeg') return this.decodeJpeg(file, header, options);
    const { width, height, frames = 1 } = header;
    const isAnimatedPng = file.contentType === 'image/png' && frames > 1 && width * height * frames <= pixels;
    if (!animated || !isAnimatedPng || this.programs.whyUnavailable) return { image: file.path };
    const scale = Math.min(scaleFor(header), 1);
    const size = scaled(header, scale);
    const bytes = size.width * size.height * frames * APNG_BYTES_PER_PIXEL;
    // If an animation needs too much memory, only its first frame is used.
    if (bytes > decoderMemory) return { image: file.path };
    return { image: await this.convertAnimatedPng(file, size, bytes), scale };
  }

  private async decodeJpeg(file: BlobFile, header: ImageHeader, options: DecodeOptions): Promise<Decoded> {
    const reduced = options.acceptsPixels && reducedJpegSize(header);
    const wanted = scaled(header, options.scaleFor(header));
    if (!reduced || !this.reducedPhotos.canServe(reduced, wanted))
      return { image: await this.withJpegEnd(file) };
    const { data } = await this.reducedPhotos.copyOf(file, () => this.reduceJpeg(file, header, reduced));
    return {
      image: data,
      scale: reduced.width / header.width,
      pixels: { header: headerOfPixels(reduced), wanted },
    };
  }

  private async reduceJpeg(
    file: BlobFile,
    { stored }: ImageHeader,
    size: Size,
  ): Promise<Received<ReducedPhoto>> {
    const image = await this.withJpegEnd(file);
    const header = stored ?? (await this.sharp.header(file.signal, image));
    const input = { image, header, size, limits: this.settings.limits };
    return this.sharp.run(file.signal, REDUCE_JPEG, input, { bytes: decodeMemory(header) });
  }

  /**
   * Once an end marker is added, missing rows cause only a warning. The copy is therefore used only if it
   * decodes without warnings.
   */
  private async withJpegEnd(file: BlobFile): Promise<string> {
    const image = file.size <= MAX_SEARCHED_BYTES && (await withMissingEnd(file));
    if (!image) return file.path;
    const { limits } = this.settings;
    const bytes = decodeMemory(await this.sharp.header(file.signal, image));
    return (await this.sharp.run(file.signal, IS_WHOLE_JPEG, { image, limits }, { bytes }))
      ? image
      : file.path;
  }

  /** sharp sees only the first frame of an APNG. */
  private async convertAnimatedPng(file: BlobFile, size: Size, bytes: number): Promise<Preview['image']> {
    const { limits } = this.settings;
    const timing = await readPngTiming(file.path);
    const image = await this.ffmpeg.allFrames(file, size, timing.delay.length);
    return this.sharp.run(file.signal, JOIN_FRAMES, { image, limits, size, timing }, { bytes });
  }
}

/** A small JPEG has no reduced copy, because it is quick to decode again. */
function reducedJpegSize(size: Size): Size | undefined {
  const longSide = Math.max(size.width, size.height);
  const side = Math.min(
    Math.max(Math.floor(longSide / FASTEST_JPEG_SHRINK), MIN_REDUCED_SIDE),
    MAX_REDUCED_SIDE,
  );
  return longSide >= 4 * side ? scaled(size, side / longSide) : undefined;
}

async function countFrames(file: BlobFile, format: string, pages: number): Promise<number> {
  if (format === 'png') return countPngFrames(file.path);
  if (format === 'heif') return countAvifFrames(file);
  return format === 'gif' || format === 'webp' ? pages : 1;
}
