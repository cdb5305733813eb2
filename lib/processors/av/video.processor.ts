import { ActiveBlobError } from '../../common/errors.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../blob-processor.js';
import type { AudioMetadata, VideoMetadata } from '../metadata.js';
import { AudioProcessor } from './audio.processor.js';
import { hasDemuxer } from './containers.js';
import { Durations } from './durations.js';
import { Ffmpeg, type Frame, type Seek } from './ffmpeg.js';
import { Ffprobe } from './ffprobe.js';
import { posterFrame } from './poster-frame.js';
import { Programs } from './programs.js';
import { audioMetadata, audioStream, videoMetadata, videoStream } from './streams.js';

/** A video container may hold sound alone. */
type Metadata = Partial<VideoMetadata & AudioMetadata>;

@BlobProcessor({ type: 'video', contentTypes: ['video/*'] })
export class VideoProcessor implements Processor {
  constructor(
    private readonly programs: Programs,
    private readonly ffprobe: Ffprobe,
    private readonly durations: Durations,
    private readonly ffmpeg: Ffmpeg,
    private readonly audio: AudioProcessor,
  ) {}

  async analyze(file: BlobFile): Promise<Metadata> {
    if (!hasDemuxer(file.contentType)) return {};
    const probe = await this.durations.probe(file);
    const stream = videoStream(probe);
    return {
      ...(stream ? videoMetadata(probe, stream) : audioMetadata(probe)),
      audio: audioStream(probe) !== undefined,
      video: stream !== undefined,
    };
  }

  canPreview({ contentType, metadata }: { contentType: string; metadata: Metadata }): boolean | string {
    if (!hasDemuxer(contentType)) return false;
    if (metadata.video === false && !metadata.coverArt) return 'The file has sound, but no picture.';
    return this.programs.whyUnavailable ?? true;
  }

  async preview(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    const probe = await this.ffprobe.probe(file);
    const stream = videoStream(probe);
    if (!stream) return this.audio.preview(file, options);

    const { time, scaleFor } = options;
    // The analysis has measured what the headers do not tell.
    const duration = probe.duration ?? (Number(options.metadata.duration) || undefined);
    if (time !== undefined && duration !== undefined && time > duration)
      throw new ActiveBlobError(
        'not_representable',
        `There is no frame at ${time} s: the video is ${duration} s long.`,
      );

    const frameAt = (seek: Seek): Promise<Frame | undefined> =>
      this.ffmpeg.frame(file, stream, scaleFor, seek);
    const frame = await (time === undefined ? posterFrame(duration, frameAt) : frameNear(time, frameAt));
    if (!frame) throw new Error('it contains no complete frame');
    return frame;
  }
}

/** ffmpeg gives the first frame from `time` on, and in the last moments of a video there is none. */
async function frameNear(
  time: number,
  frameAt: (seek: Seek) => Promise<Frame | undefined>,
): Promise<Frame | undefined> {
  return (
    (await frameAt({ time })) ??
    (await frameAt({ time: Math.max(time - 0.25, 0) })) ??
    frameAt({ time, roughly: true })
  );
}
