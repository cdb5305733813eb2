import { type Size, withAspectRatio } from '../../common/size.js';
import type { AudioMetadata, VideoMetadata } from '../metadata.js';
import type { Probe, Stream } from './ffprobe.js';

/** A recording without a frame rate states its clock rate instead, which is above this limit. */
const MAX_FRAME_RATE = 999;

export function videoStream({ streams }: Probe): Stream | undefined {
  return preferred(
    streams.filter((stream) => stream.codec_type === 'video' && !stream.disposition?.attached_pic),
  );
}

export function audioStream({ streams }: Probe): Stream | undefined {
  return preferred(streams.filter((stream) => stream.codec_type === 'audio'));
}

export function coverStream({ streams }: Probe): Stream | undefined {
  const pictures = streams.filter((stream) => stream.disposition?.attached_pic && stream.width);
  return pictures.find((stream) => stream.tags?.comment === 'Cover (front)') ?? largest(pictures);
}

function largest(streams: Stream[]): Stream | undefined {
  const area = ({ width = 0, height = 0 }: Stream): number => width * height;
  return streams.toSorted((a, b) => area(a) - area(b)).at(-1);
}

export function displaySize(stream: Stream): Size | undefined {
  if (!stream.width || !stream.height) return undefined;
  const width = Math.max(Math.round(stream.width * (ratio(stream.sample_aspect_ratio) ?? 1)), 1);
  return angleOf(stream) % 180 === 90
    ? { width: stream.height, height: width }
    : { width, height: stream.height };
}

export function isInterlaced({ field_order: order = '' }: Stream): boolean {
  return ['tt', 'bb', 'tb', 'bt'].includes(order);
}

/** The average frame rate, and the rate that fits all timestamps. Either may be unknown. */
export function frameRates(stream: Stream): { average?: number; base?: number } {
  const [average, base] = [ratio(stream.avg_frame_rate), ratio(stream.r_frame_rate)].map((rate) =>
    rate !== undefined && rate <= MAX_FRAME_RATE ? rate : undefined,
  );
  return { average, base };
}

export function videoMetadata(probe: Probe, stream: Stream): Partial<VideoMetadata> {
  const size = displaySize(stream);
  const { average, base } = frameRates(stream);
  const rate = average ?? base;
  return {
    ...(size && withAspectRatio(size)),
    duration: probe.duration,
    bitrate: positive(probe.format.bit_rate) ?? positive(stream.bit_rate),
    codec: stream.codec_name,
    frameRate: rate && Math.round(rate * 1000) / 1000,
    angle: angleOf(stream),
  };
}

export function audioMetadata(probe: Probe): Partial<AudioMetadata> {
  const stream = audioStream(probe);
  if (!stream) throw new Error('it has neither sound nor video');
  return {
    duration: probe.duration,
    // The container's bitrate would include the cover art.
    bitrate: positive(stream.bit_rate) ?? positive(probe.format.bit_rate),
    codec: stream.codec_name,
    sampleRate: positive(stream.sample_rate),
    channels: positive(stream.channels),
    coverArt: coverStream(probe) && true,
  };
}

/**
 * The display matrix gives a counter-clockwise angle. The `rotate` tag of older ffprobe versions gives a
 * clockwise one.
 */
function angleOf({ side_data_list: sideData, tags }: Stream): number {
  const rotation = sideData?.find((data) => data.rotation !== undefined)?.rotation;
  const angle = Math.round(rotation === undefined ? Number(tags?.rotate) : -rotation) || 0;
  return ((angle % 360) + 360) % 360;
}

function preferred(streams: Stream[]): Stream | undefined {
  return streams.find((stream) => stream.disposition?.default) ?? streams[0];
}

function ratio(text = ''): number | undefined {
  const [above, below] = text.split(/[:/]/);
  return positive(Number(above) / Number(below));
}

function positive(value: string | number | undefined): number | undefined {
  return Number.isFinite(Number(value)) && Number(value) > 0 ? Number(value) : undefined;
}
