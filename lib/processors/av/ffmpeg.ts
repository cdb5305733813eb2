import { stat } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import fluent, { type FfmpegCommand } from 'fluent-ffmpeg';
import { ActiveBlobError } from '../../common/errors.js';
import { checkPixels, scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { type Input, inputOf } from './containers.js';
import type { Stream } from './ffprobe.js';
import { Programs } from './programs.js';
import { displaySize, isInterlaced } from './streams.js';
import { colorMatrix, filtersToSrgb } from './video-color.js';

/** Larger results go to a file, so that they do not fill the app's memory. */
const MAX_PIPED_PIXELS = 1024 ** 2;
/** By default ffmpeg starts one thread per core, and each thread keeps its own frames in memory. */
const DECODER_THREADS = '4';

export interface Seek {
  time: number;
  /** Takes the key frame before `time`. */
  roughly?: boolean;
}

export type Frame = Preview & { image: Buffer | string };

/**
 * The only user of fluent-ffmpeg. It builds the commands and `Programs` runs them, since fluent-ffmpeg keeps one
 * ffmpeg path for the whole process and cannot kill a command that has not started yet.
 */
@Injectable()
export class Ffmpeg {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
  ) {}

  /** The first picture of a stream. */
  async picture(file: BlobFile, stream: Stream, scaleFor: PreviewOptions['scaleFor']): Promise<Frame> {
    const frame = await this.frame(file, stream, scaleFor);
    if (!frame) throw new Error('it contains no complete picture');
    return frame;
  }

  /** An upright PNG with square pixels, or `undefined` if there is no frame at that time. */
  async frame(
    file: BlobFile,
    stream: Stream,
    scaleFor: PreviewOptions['scaleFor'],
    seek?: Seek,
  ): Promise<Frame | undefined> {
    const size = displaySize(stream);
    if (!size) throw new Error('its picture is damaged, or larger than limits.pixels');
    checkPixels(size, this.settings.limits.pixels);
    const scale = Math.min(scaleFor(size), 1);

    // Without deinterlacing, anything that moves between the two fields of a frame would have jagged edges.
    const first = isInterlaced(stream) ? ['yadif=deint=interlaced'] : [];

    const input = await inputOf(file, this.settings.limits.pixels);
    const grab = (filters: string[]): Promise<Buffer | string> => {
      const command = this.command(input, scaled(size, scale), first, colorMatrix(file, stream));
      command.videoFilters(filters).frames(1);
      if (seek?.time) command.seekInput(seek.time.toFixed(3));
      if (seek?.roughly) command.inputOptions('-noaccurate_seek');
      command.outputOptions('-map', `0:${stream.index}`, '-compression_level', '1');
      return this.run(
        command.videoCodec('png').format('image2pipe'),
        file,
        areaOf(scaled(size, scale)),
        3 * areaOf(size),
      );
    };
    const toSrgb = filtersToSrgb(stream);
    const image = toSrgb
      ? await grab(toSrgb).catch((error: unknown) => {
          if (error instanceof ActiveBlobError) throw error;
          return grab([]); // not every build has zscale
        })
      : await grab([]);
    return image.length > 0 ? { image, scale } : undefined;
  }

  /** The frames of an animation as RGBA pixels, one below the other. */
  async allFrames(file: BlobFile, size: Size, count: number): Promise<Buffer | string> {
    const input = await inputOf(file, this.settings.limits.pixels);
    // Input and output both run at one frame per second, so that no frame is dropped or repeated. `-vsync`
    // would do the same, but some ffmpeg versions lack it.
    const command = this.command(input, size).videoFilters(['settb=1', 'setpts=N']).fps(1);
    return this.run(command.frames(count).format('rawvideo'), file, areaOf(size) * count);
  }

  private command(
    { url, options }: Input,
    { width, height }: Size,
    firstFilters: string[] = [],
    matrix = 'auto',
  ): FfmpegCommand {
    const conversion = `in_color_matrix=${matrix}:flags=lanczos+accurate_rnd+full_chroma_int`;
    return fluent(url)
      .inputOptions(...options, '-threads', DECODER_THREADS)
      .videoFilters(firstFilters)
      .videoFilters([`scale=${width}:${height}:${conversion}`, 'setsar=1'])
      .outputOptions('-pix_fmt', 'rgba');
  }

  /** The result's bytes, or the path of a large result. It is empty if ffmpeg wrote nothing. */
  private async run(
    command: FfmpegCommand,
    { signal }: BlobFile,
    outputPixels: number,
    bytes = 0,
  ): Promise<Buffer | string> {
    const path = outputPixels > MAX_PIPED_PIXELS ? await DecoderRun.of(signal).tempFile() : undefined;
    const parameters = command
      .output(path ? `file:${path}` : 'pipe:1')
      ._getArguments()
      .map(String);
    const output = await this.programs.run('ffmpeg', ['-y', ...parameters], signal, bytes);
    return path && (await stat(path)).size > 0 ? path : output;
  }
}

function areaOf({ width, height }: Size): number {
  return width * height;
}
