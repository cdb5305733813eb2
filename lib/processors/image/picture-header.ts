import { open } from 'node:fs/promises';
import sharp, { type Metadata, type Raw } from 'sharp';
import type { Size } from '../../common/size.js';

/** A larger file is opened only in a child process: some decoders map or read a file whole. */
export const MAX_FILE_BYTES_IN_APP = 32 * 1024 ** 2;

/** What sharp reads from a picture's header, without the profiles and comments, which may be large. */
export type PictureHeader = Pick<Metadata, (typeof KEPT)[number]>;

const KEPT = [
  'format',
  'width',
  'height',
  'autoOrient',
  'orientation',
  'space',
  'channels',
  'depth',
  'bitsPerSample',
  'chromaSubsampling',
  'isProgressive',
  'isPalette',
  'hasAlpha',
  'hasProfile',
  'pages',
  'delay',
  'loop',
] as const;

export interface HeaderRequest {
  image: Uint8Array | string;
  page: number;
}

export async function readHeader({ image, page }: HeaderRequest): Promise<PictureHeader> {
  const metadata = await sharp(await sharpInput(image), {
    page,
    failOn: 'error',
    limitInputPixels: false,
  }).metadata();
  return Object.fromEntries(KEPT.map((key) => [key, metadata[key]])) as PictureHeader;
}

/** The header of upright, opaque pixels in sRGB. */
export function headerOfPixels({ width, height }: Size): PictureHeader {
  const flags = { isProgressive: false, isPalette: false, hasAlpha: false, hasProfile: false };
  const size = { width, height };
  return { format: 'raw', ...size, autoOrient: size, space: 'srgb', channels: 3, depth: 'uchar', ...flags };
}

/** sharp's `raw` option, which it needs to read pixels that are not encoded. */
export function rawOption({ format, width, height, channels }: PictureHeader): { raw?: Raw } {
  return format === 'raw' ? { raw: { width, height, channels } } : {};
}

/**
 * Returns the input for sharp. It may read the file, so call it right before decoding: work that waits in a
 * queue should hold no bytes.
 */
export async function sharpInput(image: Uint8Array | string): Promise<Uint8Array | string> {
  if (typeof image !== 'string') return image;
  const file = await open(image);
  try {
    const start = (await file.read(Buffer.alloc(12), 0, 12, 0)).buffer.toString('latin1');
    // An animated AVIF holds a still picture too, but libvips does not know its brand.
    if (start.endsWith('ftypavis')) return (await file.readFile()).fill('avif', 8, 12);
    // libvips keeps files of these formats open in its cache, even after they are deleted, so they are passed
    // as bytes. A larger file goes to a child process, which has no cache.
    const staysOpen = /^(GIF8|RIFF|.{4}ftyp)/s.test(start);
    return staysOpen && (await file.stat()).size <= MAX_FILE_BYTES_IN_APP ? await file.readFile() : image;
  } finally {
    await file.close();
  }
}
