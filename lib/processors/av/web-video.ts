import { scaled, type Size } from '../../common/size.js';
import { resizeScale } from '../../transforms/geometry.js';
import type { Transform } from '../../transforms/transform.js';
import type { BlobFile } from '../blob-processor.js';
import type { Probe, Stream } from './ffprobe.js';
import { displaySize, frameRates, isInterlaced } from './streams.js';
import { colorMatrix, filtersToSrgb } from './video-color.js';

/** The limits of H.264 level 5.2, which is the highest that phones decode. */
const MAX_LEVEL = 52;
const MAX_SIDE = 4096;
const MAX_PIXELS = 4096 * 2160;
const MAX_FRAME_RATE = 60;

const WEB_PROFILES = ['Constrained Baseline', 'Baseline', 'Main', 'High'];
/** The other containers, such as AVI, lack the timestamps that an MP4 needs. */
const COPIED_CONTAINERS = /^(mov,|matroska|flv|mpegts)/;

const USUAL_FRAME_RATE = 30;
const KEY_FRAME_SECONDS = 2;
const DEFAULT_QUALITY = 80;
/** Keeps noisy video from getting a bitrate that phones cannot download or decode. */
const MAX_BITS_PER_PIXEL = 0.25;
const MIN_BITRATE_LIMIT = 1_000_000;

/** The size of the variant. H.264 needs even sides. */
export function webSize(source: Size, transform: Transform): Size {
  const scale = Math.min(
    resizeScale(transform, source),
    MAX_SIDE / Math.max(source.width, source.height),
    Math.sqrt(MAX_PIXELS / (source.width * source.height)),
  );
  const { width, height } = scaled(source, scale);
  const even = (side: number): number => Math.max(side - (side % 2), 2);
  return { width: even(width), height: even(height) };
}

/** Whether the stream plays everywhere as it is, at this size. */
export function playsEverywhere({ format }: Probe, stream: Stream, size: Size): boolean {
  const { average, base } = frameRates(stream);
  const plays =
    stream.codec_name === 'h264' &&
    WEB_PROFILES.includes(stream.profile ?? '') &&
    (stream.level ?? Infinity) <= MAX_LEVEL &&
    stream.pix_fmt === 'yuv420p' &&
    Math.round(average ?? base ?? 0) <= MAX_FRAME_RATE &&
    !isInterlaced(stream) &&
    !filtersToSrgb(stream);
  const hasSize = [stream, displaySize(stream)].every(
    (own) => own?.width === size.width && own.height === size.height,
  );
  return plays && hasSize && !isTurned(stream) && COPIED_CONTAINERS.test(format.format_name ?? '');
}

/** ffmpeg's options to encode the stream as H.264 in BT.709. ffmpeg turns the frames upright by itself. */
export function encodeVideo(file: BlobFile, stream: Stream, size: Size, quality = DEFAULT_QUALITY): string[] {
  const rate = webFrameRate(stream);
  const resize = `scale=${size.width}:${size.height}:in_color_matrix=${colorMatrix(file, stream)}`;
  const toBt709 = 'out_color_matrix=bt709:out_range=tv';
  const toSrgb = filtersToSrgb(stream);
  const filters = [
    ...(isInterlaced(stream) ? ['yadif'] : []),
    `fps=${rate.toFixed(3)}`,
    ...(toSrgb ? [resize, ...toSrgb, `scale=${toBt709}`] : [`${resize}:${toBt709}`]),
    'format=yuv420p',
    'setsar=1',
    // Newer versions would write the HDR data of the source into the result.
    'sidedata=delete',
  ];
  const maxBitrate = Math.round(
    Math.max(size.width * size.height * rate * MAX_BITS_PER_PIXEL, MIN_BITRATE_LIMIT),
  );
  return [
    ...['-vf', filters.join(), '-c:v', 'libx264', '-preset', 'veryfast', '-profile:v', 'high'],
    // The default quality gives x264's default rate factor, which is 23.
    ...[
      '-crf',
      (51 - 0.35 * quality).toFixed(1),
      '-maxrate',
      String(maxBitrate),
      '-bufsize',
      String(maxBitrate),
    ],
    ...['-g', String(Math.ceil(rate * KEY_FRAME_SECONDS))],
    ...['-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709', '-color_range', 'tv'],
  ];
}

/** A constant rate. For a variable one, it is high enough for the quick parts. */
function webFrameRate(stream: Stream): number {
  const { average = 0, base } = frameRates(stream);
  // The base rate of interlaced video may count fields.
  if (isInterlaced(stream) && average > 0) return Math.min(average, MAX_FRAME_RATE);
  // A browser's recording states no rate. ffprobe then guesses the base rate from the first frames, which may be slow.
  const least = average > 0 && base !== undefined ? 1 : USUAL_FRAME_RATE;
  const rate = Math.max(average, base ?? 0, least);
  // Keeping every second or third frame gives even motion.
  return Math.min(rate / Math.ceil(rate / (MAX_FRAME_RATE + 1)), MAX_FRAME_RATE);
}

/** Whether the player would have to rotate or mirror the frames. A mirror has a negative entry in the matrix. */
function isTurned({ side_data_list: sideData = [], tags }: Stream): boolean {
  return (
    Boolean(Number(tags?.rotate)) ||
    sideData.some(({ rotation, displaymatrix }) => Boolean(rotation) || displaymatrix?.includes('-'))
  );
}
