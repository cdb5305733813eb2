import type { Probe, Stream } from './ffprobe.js';
import { audioStream } from './streams.js';

const WEB_PROFILES = ['LC', 'HE-AAC', 'HE-AACv2'];
const MAX_SAMPLE_RATE = 48_000;
const CD_SAMPLE_RATE = 44_100;
const BITRATE_PER_CHANNEL = 80_000;

/** The track to keep. A phone may add spatial sound in a codec that ffmpeg does not know. */
export function webAudioStream(probe: Probe): Stream | undefined {
  const usable = probe.streams.filter(({ codec_name: codec, channels }) => codec && channels);
  return audioStream({ ...probe, streams: usable }) ?? audioStream(probe);
}

/** Whether the stream plays everywhere as it is. */
export function canCopyAudio({
  codec_name: codec,
  profile = '',
  channels = 0,
  sample_rate: rate,
}: Stream): boolean {
  return (
    codec === 'aac' && WEB_PROFILES.includes(profile) && channels <= 2 && Number(rate) <= MAX_SAMPLE_RATE
  );
}

/** ffmpeg's options to encode the stream as mono or stereo AAC. */
export function encodeAudio(stream: Stream): string[] {
  const channels = stream.channels === 1 ? 1 : 2;
  const rate = Number(stream.sample_rate) === CD_SAMPLE_RATE ? CD_SAMPLE_RATE : MAX_SAMPLE_RATE;
  return [
    // `async` fills the gaps of a recording with silence. `rematrix_maxval` keeps a downmix from clipping.
    ...['-af', 'aresample=async=1:rematrix_maxval=1', '-ac', String(channels), '-ar', String(rate)],
    ...['-c:a', 'aac', '-b:a', String(channels * BITRATE_PER_CHANNEL)],
  ];
}
