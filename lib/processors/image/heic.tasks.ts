import { readFile } from 'node:fs/promises';
import decode from 'heic-decode';
import sharp, { type Sharp } from 'sharp';
import type { Size } from '../../common/size.js';
import { FileBytes } from '../../file-types/file-bytes.js';
import { IsoBoxes } from '../../file-types/formats/iso-boxes.js';
import { decodeHeicByTile } from './heic-tiles.js';
import { withColorProfile } from './png-chunks.js';
import type { ReducedPhoto } from './reduced-photos.js';

/** The number of Display P3 among the colour primaries of ITU-T H.273. */
const DISPLAY_P3 = 12;

export interface HeicRequest {
  path: string;
  /** The size of the result. */
  size: Size;
  /** The least size at which tiles are joined. */
  joined: Size;
  /** Whether there is enough memory to decode the picture in one piece. */
  fitsWhole: boolean;
}

type HeicImage = Size & { decode(): Promise<Size & { data: Uint8ClampedArray }> };

/** libheif applies the file's rotation box. The EXIF orientation only repeats it, and is never read. */
export async function measureHeic(path: string): Promise<Size> {
  return withImage(await readFile(path), ({ width, height }) => Promise.resolve({ width, height }));
}

/** A PNG with the file's colour profile. */
export async function decodeHeic(request: HeicRequest): Promise<Uint8Array> {
  const file = await readFile(request.path);
  const png = await (await openHeic(file, request)).png({ compressionLevel: 1 }).toBuffer();
  const profile = await colorProfileOf(file);
  return profile ? withColorProfile(png, profile) : png;
}

export async function reduceHeic(request: HeicRequest): Promise<ReducedPhoto> {
  const file = await readFile(request.path);
  const { data, info } = await (await openHeic(file, request)).raw().toBuffer({ resolveWithObject: true });
  return { data, raw: { ...request.size, channels: info.channels }, profile: await colorProfileOf(file) };
}

async function openHeic(file: Buffer, request: HeicRequest): Promise<Sharp> {
  const picture = (await decodeTiles(file, request)) ?? (await decodeWhole(file));
  return picture.resize({ ...request.size, fit: 'fill' });
}

/** Tiles are faster and need less memory, but a decode in one piece reads more kinds of files. */
async function decodeTiles(file: Buffer, { joined, fitsWhole }: HeicRequest): Promise<Sharp | undefined> {
  // A decode in one piece would leave gaps for the missing tiles, and report no error.
  if (await isTruncated(file))
    return decodeHeicByTile(file, joined).catch((cause: unknown) => {
      throw new Error('it is truncated', { cause });
    });
  return fitsWhole
    ? decodeHeicByTile(file, joined, { onlyOpaqueGrid: true }).catch(() => undefined)
    : decodeHeicByTile(file, joined);
}

async function isTruncated(file: Buffer): Promise<boolean> {
  for await (const { end } of new IsoBoxes(new FileBytes(file, file.length)).all('mdat'))
    if (end > file.length) return true;
  return false;
}

async function decodeWhole(file: Buffer): Promise<Sharp> {
  const { data, width, height } = await withImage(file, (image) => image.decode());
  return sharp(data, { raw: { width, height, channels: 4 }, limitInputPixels: false });
}

async function withImage<T>(buffer: Buffer, use: (image: HeicImage) => Promise<T>): Promise<T> {
  const images = (await decode.all({ buffer })) as unknown as [HeicImage] & { dispose(): void };
  try {
    return await use(images[0]);
  } finally {
    images.dispose();
  }
}

/**
 * Phones use Display P3, which looks dull if it is treated as sRGB. The first `colr` box belongs to the main
 * picture.
 */
async function colorProfileOf(file: Buffer): Promise<Uint8Array | undefined> {
  const icc = file.indexOf('colrprof');
  if (icc >= 4) return file.subarray(icc + 8, icc - 4 + file.readUInt32BE(icc - 4));
  const named = file.indexOf('colrnclx');
  if (named < 0 || file.readUInt16BE(named + 8) !== DISPLAY_P3) return undefined;
  const dot = sharp({ create: { width: 1, height: 1, channels: 3, background: 'white' } });
  return (await sharp(await dot.withIccProfile('p3').png().toBuffer()).metadata()).icc;
}
