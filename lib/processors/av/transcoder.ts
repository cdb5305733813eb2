import { stat } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError, hasCode } from '../../common/errors.js';
import { checkPixels, type Size } from '../../common/size.js';
import { MEDIA_TYPES, type MediaFormat, type Transcode } from '../../transforms/transform.js';
import type { BlobFile } from '../blob-processor.js';
import { DecoderQueue, type LocalFile } from '../decoder-queue.js';
import { ProcessorSettings } from '../processor-settings.js';
import { inputOf } from './containers.js';
import { Ffprobe, type Probe, type Stream } from './ffprobe.js';
import { Programs } from './programs.js';
import { displaySize, videoStream } from './streams.js';
import { type MediaFacts, whyNotTranscodable } from './transcodable.js';
import { canCopyAudio, encodeAudio, webAudioStream } from './web-audio.js';
import { encodeVideo, playsEverywhere, webSize } from './web-video.js';

/** By default ffmpeg starts threads for every core, and each thread keeps its own frames in memory. */
const THREADS = ['-threads', '4'];
const OUTPUT_OPTIONS = [
  ...['-map_metadata', '-1', '-map_chapters', '-1', '-fflags', '+bitexact', '-movflags', '+faststart'],
  // Older versions give up if one track starts a few seconds after the other.
  ...['-max_muxing_queue_size', '9999'],
];
const MUXERS: Record<MediaFormat, string> = { mp4: 'mp4', m4a: 'ipod' };
/** Cameras write their position into messages (SEI) between the frames. This keeps only frames and their parameters. */
const COPY_VIDEO = ['-c:v', 'copy', '-bsf:v', 'filter_units=pass_types=1-5|7-11'];
const SEARCHED_FRAMES = 3000;

/** ffmpeg's options for one stream of the result. */
interface Track {
  index: number;
  encode: string[];
  /** Set if the stream needs no encoding. */
  copy?: string[];
}

/** Makes MP4 and M4A files that browsers and phones play. */
@Injectable()
export class Transcoder {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
    private readonly ffprobe: Ffprobe,
  ) {}

  whyNoTranscode(blob: MediaFacts, format: MediaFormat): string | undefined {
    return whyNotTranscodable(blob, format) ?? this.programs.whyUnavailable;
  }

  /** Writes the result to `output`. When `stop` aborts, it kills ffmpeg and rejects once ffmpeg has ended. */
  async transcode(source: LocalFile, transform: Transcode, output: string, stop: AbortSignal): Promise<Size> {
    stop.throwIfAborted();
    const queue = this.ownQueue();
    const close = (): void => queue.close();
    stop.addEventListener('abort', close);
    let writing: Promise<Size> | undefined;
    try {
      return await queue.run(source, (file) => (writing = this.write(file, transform, output)));
    } catch (error) {
      await writing?.catch(() => undefined);
      throw withOwnLimitNames(error);
    } finally {
      stop.removeEventListener('abort', close);
    }
  }

  /** Each transcode has a queue to itself, so it takes neither a slot nor memory from the thumbnails. */
  private ownQueue(): DecoderQueue {
    const { ffmpeg, tempDir, limits } = this.settings;
    const own = { decoderTimeout: limits.transcodeTimeout, decoderMemory: limits.transcodeMemory };
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- the class is only an injection token
    return new DecoderQueue({ ffmpeg, tempDir, limits: { ...limits, ...own } });
  }

  private async write(file: BlobFile, transform: Transcode, output: string): Promise<Size> {
    const probe = await this.ffprobe.probe(file);
    const audio = audioTrack(probe);
    const video = transform.format === 'mp4' ? await this.videoTrack(file, probe, transform) : undefined;
    const tracks = [video, audio].filter((track) => track !== undefined);
    if (tracks.length === 0) throw new Error('it has no sound');

    const { url, options } = await inputOf(file, this.settings.limits.pixels);
    const run = async (mayCopy: boolean): Promise<void> => {
      const parameters = [
        ...['-y', ...options, ...THREADS, '-i', url],
        ...tracks.flatMap(({ index, copy, encode }) => [
          '-map',
          `0:${index}`,
          ...((mayCopy && copy) || encode),
        ]),
        ...[...THREADS, ...OUTPUT_OPTIONS, '-f', MUXERS[transform.format], `file:${output}`],
      ];
      await this.programs.run('ffmpeg', parameters, file.signal);
      await this.checkResult(output, transform.format, file.signal);
    };
    await run(true).catch((error: unknown) => {
      // The MP4 muxer refuses some streams, such as those with faulty timestamps, that a decoder still reads.
      if (error instanceof ActiveBlobError || !tracks.some(({ copy }) => copy)) throw error;
      return run(false);
    });
    return video?.size ?? { width: 0, height: 0 };
  }

  private async videoTrack(
    file: BlobFile,
    probe: Probe,
    transform: Transcode,
  ): Promise<Track & { size: Size }> {
    const stream = videoStream(probe);
    if (!stream) throw new Error('it has no video');
    const source = displaySize(stream);
    if (!source) throw new Error('its picture is damaged, or larger than limits.pixels');
    checkPixels(source, this.settings.limits.pixels);

    const size = webSize(source, transform);
    checkPixels(size, this.settings.limits.pixels, 'variant');
    const canCopy =
      transform.quality === undefined &&
      playsEverywhere(probe, stream, size) &&
      !(await this.needsMessages(file, stream));
    const encode = encodeVideo(file, stream, size, transform.quality);
    return { index: stream.index, size, encode, copy: canCopy ? COPY_VIDEO : undefined };
  }

  /** Whether some key frames are not IDR frames. A player can seek to those only through their SEI messages. */
  private async needsMessages(file: BlobFile, { index }: Stream): Promise<boolean> {
    const { url, options } = await inputOf(file, this.settings.limits.pixels);
    const parameters = [
      ...[...options, '-i', url, '-map', `0:${index}`, '-frames:v', String(SEARCHED_FRAMES)],
      ...['-c:v', 'copy', '-bsf:v', 'filter_units=pass_types=1', '-f', 'framecrc', '-'],
    ];
    try {
      // ffmpeg lists each frame that is not an IDR frame. It omits the flags (`F=`) of a key frame.
      const frames = await this.programs.run('ffmpeg', parameters, file.signal);
      return /^0,(?!.*F=)/m.test(frames.toString());
    } catch (error) {
      if (error instanceof ActiveBlobError) throw error;
      // The filter cannot read this stream, or this ffmpeg is too old to have it. Encoding may still work.
      return true;
    }
  }

  /** ffmpeg also succeeds if it found nothing to decode. */
  private async checkResult(path: string, format: MediaFormat, signal: AbortSignal): Promise<void> {
    const { size } = await stat(path);
    const probe = await this.ffprobe.probe({ path, size, contentType: MEDIA_TYPES[format], signal });
    if (format === 'mp4' ? !videoStream(probe) : !webAudioStream(probe))
      throw new Error('it contains no complete frame');
  }
}

function audioTrack(probe: Probe): Track | undefined {
  const stream = webAudioStream(probe);
  if (!stream) return undefined;
  const copy = canCopyAudio(stream) ? ['-c:a', 'copy'] : undefined;
  return { index: stream.index, encode: encodeAudio(stream), copy };
}

/** The queue's errors name the limits of decoders. */
function withOwnLimitNames(error: unknown): unknown {
  if (!hasCode(error, 'processing_failed')) return error;
  const message = error.message.replace(/^Decoding (.*\(limits\.)decoder/, 'Transcoding $1transcode');
  return message === error.message ? error : new ActiveBlobError(error.code, message);
}
