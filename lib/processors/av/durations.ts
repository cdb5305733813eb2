import { Injectable } from '@nestjs/common';
import type { BlobFile } from '../blob-processor.js';
import { Ffprobe, type Probe, type Stream } from './ffprobe.js';
import { audioStream, videoStream } from './streams.js';

/** Recordings in these formats can be concatenated, but ffprobe reads only the first and last timestamps. */
const JOINABLE_FORMATS = ['mpeg', 'mpegts', 'ogg'];
/**
 * If the stated and measured durations differ by less than this many seconds, the stated one is used, because
 * it excludes the encoder's padding.
 */
const SAME_DURATION = 0.1;
const SAME_BITRATE_SHARE = 0.01;

/** Measures the duration of audio and video whose headers do not state it reliably. */
@Injectable()
export class Durations {
  constructor(private readonly ffprobe: Ffprobe) {}

  /** A probe with the true duration, and with the bitrates that follow from it. */
  async probe(file: BlobFile): Promise<Probe> {
    const probe = await this.ffprobe.probe(file);
    const isJoinable = JOINABLE_FORMATS.includes(probe.format.format_name ?? '');
    if (probe.duration !== undefined && !isJoinable) return probe;

    const streams = [videoStream(probe), audioStream(probe)].filter((stream) => stream !== undefined);
    const tally = await this.ffprobe.tally(file, streams, isJoinable);
    const duration = tally?.duration;
    if (!tally || !duration || Math.abs(duration - (probe.duration ?? Infinity)) < SAME_DURATION)
      return probe;
    const withBitrate = <T extends Pick<Stream, 'bit_rate'>>(part: T, bytes?: number): T => {
      const measured = Math.round(((bytes ?? 0) * 8) / duration);
      const isRight = !measured || Math.abs(Number(part.bit_rate) / measured - 1) < SAME_BITRATE_SHARE;
      return isRight ? part : { ...part, bit_rate: measured };
    };
    return {
      duration,
      format: withBitrate(probe.format, file.size),
      streams: probe.streams.map((stream) => withBitrate(stream, tally.bytesOf(stream.index))),
    };
  }
}
