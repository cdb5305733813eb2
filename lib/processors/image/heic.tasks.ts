import { readFile } from 'node:fs/promises';
import decode from 'heic-decode';
import sharp, { type Sharp } from 'sharp';
import type { Size } from '../../common/size.js';
import { decodeHeicByTile } from './heic-tiles.js';
import { withColorProfile } from './png-chunks.js';

/** The number of Display P3 among the colour primaries of ITU-T H.273. */
const DISPLAY_P3 = 12;

type HeicImage = Size & { decode(): Promise<Size & { data: Uint8ClampedArray }> };

/** libheif applies the file's rotation box. The EXIF orientation only repeats it, and is never read. */
export async function measureHeic(path: string): Promise<Size> {
  return withImage(await readFile(path), ({ width, height }) => Promise.resolve({ width, height }));
}

/** A PNG of this size, with the file's colour profile. */
export async function decodeHeic(path: string, size: Size): Promise<Uint8Array> {
  const file = await readFile(path);
  const { data, width, height } = await withImage(file, (image) => image.decode());
  return pngOf(sharp(data, { raw: { width, height, channels: 4 }, limitInputPixels: false }), size, file);
}

/** Like `decodeHeic`, but does not keep the whole picture in memory. */
export async function decodeLargeHeic(path: string, size: Size): Promise<Uint8Array> {
  const file = await readFile(path);
  const picture = await decodeHeicByTile(file, size);
  return picture ? pngOf(picture, size, file) : decodeHeic(path, size);
}

async function pngOf(picture: Sharp, size: Size, file: Buffer): Promise<Uint8Array> {
  const png = await picture
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
  const profile = await colorProfileOf(file);
  return profile ? withColorProfile(png, profile) : png;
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
