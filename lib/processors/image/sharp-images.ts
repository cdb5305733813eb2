import { readFile } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { checkPixels, scaled } from '../../common/size.js';
import { Ffmpeg } from '../av/ffmpeg.js';
import { Programs } from '../av/programs.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { openImage } from '../open-image.js';
import { ProcessorSettings } from '../processor-settings.js';
import type { ImageHeader, ImageReader } from './image-reader.js';
import { withMissingEnd } from './jpeg-end.js';
import { countPngFrames, readPngTiming } from './png-chunks.js';

const MOST_BUFFERED_BYTES = 64 * 1024 ** 2;

/** The formats that sharp reads itself. */
@Injectable()
export class SharpImages implements ImageReader {
  readonly contentTypes = ['image/jpeg', 'image/png', 'image/webp', 'image/gif', 'image/avif'];

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
    private readonly ffmpeg: Ffmpeg,
  ) {}

  async measure(file: BlobFile): Promise<ImageHeader> {
    const {
      autoOrient,
      format,
      pages = 1,
    } = await openImage(await inputOf(file), this.settings.limits, {
      limitInputPixels: false,
    }).metadata();
    const frames =
      format === 'png' ? await countPngFrames(file.path) : format === 'gif' || format === 'webp' ? pages : 1;
    return { ...autoOrient, frames: frames > 1 ? frames : undefined };
  }

  async decode(
    file: BlobFile,
    header: ImageHeader,
    { animated, scaleFor }: Pick<PreviewOptions, 'scaleFor' | 'animated'>,
  ): Promise<Preview> {
    const { pixels } = this.settings.limits;
    checkPixels(header, pixels);
    if (file.contentType === 'image/jpeg' && file.size <= MOST_BUFFERED_BYTES)
      return { image: (await withMissingEnd(file, this.settings.limits)) ?? file.path };
    const { width, height, frames = 1 } = header;
    const isAnimatedPng = file.contentType === 'image/png' && frames > 1 && width * height * frames <= pixels;
    if (!animated || !isAnimatedPng || this.programs.obstacle) return { image: await inputOf(file) };
    const scale = Math.min(scaleFor(header), 1);
    return { image: await this.convertAnimatedPng(file, header, scale), scale };
  }

  /** sharp sees only the first frame of an APNG. */
  private async convertAnimatedPng(file: BlobFile, header: ImageHeader, scale: number): Promise<Buffer> {
    const { width, height } = scaled(header, scale);
    const { delay, loop } = await readPngTiming(file.path);
    const pixels = await this.ffmpeg.allFrames(file, { width, height }, delay.length);
    const raw = { width, height: pixels.length / (width * 4), pageHeight: height, channels: 4 } as const;
    return openImage(pixels, this.settings.limits, { raw, animated: true })
      .webp({ lossless: true, effort: 0, delay, loop })
      .toBuffer();
  }
}

async function inputOf({ path, contentType, size }: BlobFile): Promise<Buffer | string> {
  if (size > MOST_BUFFERED_BYTES) return path;
  if (contentType === 'image/avif') return asStillAvif(await readFile(path));
  // libvips keeps a WebP or GIF open in its cache, which would outlast the file's removal. It maps them whole anyway.
  return /^image\/(webp|gif)$/.test(contentType) ? readFile(path) : path;
}

/** An animated AVIF holds a still picture too, but libvips does not know its brand. */
function asStillAvif(file: Buffer): Buffer {
  if (file.toString('latin1', 4, 12) === 'ftypavis') file.write('avif', 8);
  return file;
}
