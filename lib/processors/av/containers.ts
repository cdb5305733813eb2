import { withFileBytes } from '../../file-types/file-bytes.js';
import { id3Length } from '../../file-types/formats/id3.js';
import type { BlobFile } from '../blob-processor.js';

/** The content types that each of ffmpeg's demuxers may open. None of them follows a link to another file. */
const TYPES_BY_DEMUXER: Record<string, string[]> = {
  aac: ['audio/aac'],
  ac3: ['audio/ac3'],
  aiff: ['audio/aiff'],
  amr: ['audio/amr'],
  ape: ['audio/ape'],
  apng: ['image/png'],
  asf: ['video/x-ms-wmv', 'audio/x-ms-wma'],
  au: ['audio/basic'],
  avi: ['video/x-msvideo'],
  bmp_pipe: ['image/bmp'],
  caf: ['audio/x-caf'],
  dsf: ['audio/x-dsf'],
  flac: ['audio/flac'],
  flv: ['video/x-flv'],
  image2pipe: ['image/x-tga'],
  j2k_pipe: ['image/jp2', 'image/jpx', 'image/j2c'],
  jpegxl_pipe: ['image/jxl'],
  matroska: ['video/webm', 'audio/webm', 'video/x-matroska', 'audio/x-matroska'],
  mov: ['video/mp4', 'audio/mp4', 'video/quicktime', 'video/3gpp', 'video/3gpp2'],
  mp3: ['audio/mpeg'],
  'mpc,mpc8': ['audio/x-musepack'],
  'mpeg,mpegvideo': ['video/mpeg'],
  mpegts: ['video/mp2t'],
  ogg: ['audio/ogg', 'video/ogg'],
  wav: ['audio/wav'],
  wv: ['audio/wavpack'],
};

const DEMUXER_BY_TYPE: ReadonlyMap<string, string> = new Map(
  Object.entries(TYPES_BY_DEMUXER).flatMap(([demuxer, types]) => types.map((type) => [type, demuxer])),
);

/**
 * In these formats, ffmpeg reads a leading ID3 tag and its cover art. In other formats the tag must be skipped,
 * because it would shift every offset.
 */
const READS_ID3 = ['audio/aac', 'audio/flac', 'audio/mpeg', 'audio/wav'];

export interface Input {
  url: string;
  options: string[];
}

export function hasDemuxer(contentType: string): boolean {
  return DEMUXER_BY_TYPE.has(contentType);
}

/** Lets ffmpeg and ffprobe open the input as the container that was sniffed, and as nothing else. */
export async function inputOf(file: BlobFile, pixelLimit: number): Promise<Input> {
  const { path, contentType, size } = file;
  const start = READS_ID3.includes(contentType) ? 0 : await withFileBytes(file, id3Length);
  const [protocols, url] =
    start === 0
      ? ['file', `file:${path}`]
      : ['subfile,file', `subfile,,start,${start},end,${size},,:file:${path}`];
  return { url, options: ['-protocol_whitelist', protocols, ...formatOptions(contentType, pixelLimit)] };
}

function formatOptions(contentType: string, pixelLimit: number): string[] {
  const demuxer = DEMUXER_BY_TYPE.get(contentType);
  if (demuxer === undefined) throw new Error(`ffmpeg is not allowed to open ${contentType}`);
  return [
    ...['-format_whitelist', demuxer],
    ...(demuxer.includes(',') ? [] : ['-f', demuxer]),
    // TGA has no demuxer of its own, so the codec must be named.
    ...(contentType === 'image/x-tga' ? ['-vcodec', 'targa'] : []),
    ...(contentType.startsWith('audio/') ? [] : ['-max_pixels', String(Math.min(pixelLimit, 2 ** 31 - 1))]),
  ];
}
