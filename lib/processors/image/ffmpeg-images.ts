import { Injectable } from '@nestjs/common';
import { withFileBytes } from '../../file-types/file-bytes.js';
import { Ffmpeg } from '../av/ffmpeg.js';
import { Ffprobe, type Stream } from '../av/ffprobe.js';
import { Programs } from '../av/programs.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import type { ImageHeader, ImageReader } from './image-reader.js';

/** The still formats that prebuilt sharp lacks and ffmpeg has. */
@Injectable()
export class FfmpegImages implements ImageReader {
  readonly contentTypes = ['image/bmp', 'image/jp2', 'image/jpx', 'image/j2c', 'image/jxl', 'image/x-tga'];

  constructor(
    private readonly programs: Programs,
    private readonly ffprobe: Ffprobe,
    private readonly ffmpeg: Ffmpeg,
  ) {}

  get whyUnavailable(): string | undefined {
    return this.programs.whyUnavailable;
  }

  async measure(file: BlobFile): Promise<ImageHeader> {
    const { width, height } = await this.streamOf(file);
    return { width, height };
  }

  async decode(
    file: BlobFile,
    _header: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    return this.ffmpeg.picture(file, await this.streamOf(file), scaleFor);
  }

  private async streamOf(file: BlobFile): Promise<Stream & ImageHeader> {
    if (file.contentType === 'image/x-tga') return tgaStream(file);
    const { index, width, height } = (await this.ffprobe.probe(file)).streams[0] ?? {};
    if (index === undefined || !width || !height)
      throw new Error(
        'it is damaged, larger than limits.pixels, or of a kind that this ffmpeg does not read',
      );
    return { index, width, height };
  }
}

/** ffprobe has no option to set the codec, and it does not detect TGA in a file without an extension. */
async function tgaStream(file: BlobFile): Promise<Stream & ImageHeader> {
  const sides = await withFileBytes(file, (bytes) => bytes.read(12, 4));
  return { index: 0, width: sides.readUInt16LE(0), height: sides.readUInt16LE(2) };
}
