import { Injectable } from '@nestjs/common';
import fluent, { type FfmpegCommand } from 'fluent-ffmpeg';
import { ActiveBlobError } from '../../common/errors.js';
import { checkPixels, scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { inputOptions } from './containers.js';
import type { Stream } from './ffprobe.js';
import { Programs } from './programs.js';
import { displaySize } from './streams.js';

const HDR_TRANSFERS = ['smpte2084', 'arib-std-b67'];
const INTERLACED_ORDERS = ['tt', 'bb', 'tb', 'bt'];
/** 203 nits is the white of paper in HDR (ITU-R BT.2408). */
const TONE_MAPPING = [
  'format=yuv444p10le',
  'zscale=t=linear:npl=203',
  'format=gbrpf32le',
  'zscale=p=bt709',
  'tonemap=mobius:desat=0',
  'zscale=t=iec61966-2-1',
];

export interface Seek {
  time: number;
  /** Takes the key frame before `time`. */
  roughly?: boolean;
}

export type Frame = Preview & { image: Buffer };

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
    if (!frame) throw new Error('it has no whole picture');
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

    // Whatever moves between the two fields of a frame would show as a comb.
    const first = INTERLACED_ORDERS.includes(stream.field_order ?? '') ? ['yadif=deint=interlaced'] : [];

    const grab = (filters: string[]): Promise<Buffer> => {
      const command = this.command(file, scaled(size, scale), first, colorMatrix(file, stream));
      command.videoFilters(filters).frames(1);
      if (seek?.time) command.seekInput(seek.time.toFixed(3));
      if (seek?.roughly) command.inputOptions('-noaccurate_seek');
      command.outputOptions('-map', `0:${stream.index}`, '-compression_level', '1');
      return this.run(command.videoCodec('png').format('image2pipe'), file);
    };
    const image = HDR_TRANSFERS.includes(stream.color_transfer ?? '')
      ? await grab(TONE_MAPPING).catch((error: unknown) => {
          if (error instanceof ActiveBlobError) throw error;
          return grab([]); // not every build has zscale
        })
      : await grab([]);
    return image.length > 0 ? { image, scale } : undefined;
  }

  /** The frames of an animation as RGBA pixels, one below the other. */
  allFrames(file: BlobFile, size: Size, count: number): Promise<Buffer> {
    // One frame a second, in and out, so that none is dropped or repeated. `-vsync` is not in every version.
    const command = this.command(file, size).videoFilters(['settb=1', 'setpts=N']).fps(1);
    return this.run(command.frames(count).format('rawvideo'), file);
  }

  private command(
    { path, contentType }: BlobFile,
    { width, height }: Size,
    firstFilters: string[] = [],
    matrix = 'auto',
  ): FfmpegCommand {
    const conversion = `in_color_matrix=${matrix}:flags=lanczos+accurate_rnd+full_chroma_int`;
    return fluent(`file:${path}`)
      .inputOptions(...inputOptions(contentType, this.settings.limits.pixels))
      .videoFilters(firstFilters)
      .videoFilters([`scale=${width}:${height}:${conversion}`, 'setsar=1'])
      .outputOptions('-pix_fmt', 'rgba');
  }

  private run(command: FfmpegCommand, { signal }: BlobFile): Promise<Buffer> {
    return this.programs.run('ffmpeg', command.output('pipe:1')._getArguments().map(String), signal);
  }
}

/** Players take HD video that names no matrix for BT.709, and ffmpeg would take it for BT.601. */
function colorMatrix({ contentType }: BlobFile, { width = 0, height = 0, color_space }: Stream): string {
  const isHd = contentType.startsWith('video/') && Math.min(width, height) >= 720;
  return isHd && (color_space ?? 'unknown') === 'unknown' ? 'bt709' : 'auto';
}
