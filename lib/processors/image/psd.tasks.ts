import { type FileHandle, open } from 'node:fs/promises';
import sharp from 'sharp';
import type { Size } from '../../common/size.js';
import { convertLabToSrgb } from '../open-image.js';
import { plainTiff, type Planes } from './plain-tiff.js';
import { readPsdChannels } from './psd-channels.js';
import { type PsdHeader, readPsdHeader } from './psd-header.js';

const INDEXED = 2;
/** The other modes (bitmap, grey, duotone, multichannel) show their first channel as grey. */
const SPACE_BY_MODE: Record<number, Planes['space']> = { [INDEXED]: 'rgb', 3: 'rgb', 4: 'cmyk', 9: 'lab' };
const COLOR_COUNT = { grey: 1, rgb: 3, cmyk: 4, lab: 3 };

export function measurePsd(path: string): Promise<Size> {
  return withPsd(path, (_file, { width, height }) => Promise.resolve({ width, height }));
}

/** Returns the merged picture as a PNG of this size. */
export async function decodePsd(path: string, size: Size): Promise<Uint8Array> {
  const planes = await withPsd(path, planesOf);
  const image = sharp(plainTiff(planes), { limitInputPixels: false, unlimited: true, failOn: 'error' });
  return convertLabToSrgb(image, planes.space)
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
}

async function withPsd<T>(
  path: string,
  use: (file: FileHandle, header: PsdHeader) => Promise<T>,
): Promise<T> {
  const file = await open(path);
  try {
    return await use(file, await readPsdHeader(file));
  } finally {
    await file.close();
  }
}

async function planesOf(file: FileHandle, header: PsdHeader): Promise<Planes> {
  const { width, height, mode, channels, palette, profile } = header;
  const space = SPACE_BY_MODE[mode] ?? 'grey';
  const count = mode === INDEXED ? 1 : COLOR_COUNT[space];
  if (channels < count) throw new Error('it lacks a colour channel');
  const isTransparent = header.isTransparent && channels > count && mode !== INDEXED && space !== 'lab';
  let colors = await readPsdChannels(file, { ...header, isTransparent }, isTransparent ? count + 1 : count);
  const alpha = isTransparent ? colors.pop() : undefined;

  if (alpha) for (const plane of colors) removeWhite(plane, alpha);
  if (mode === INDEXED)
    colors = [0, 256, 512].flatMap((at) => colors.map((plane) => plane.map((n) => palette[at + n] ?? 0)));
  // Photoshop stores CMYK values inverted, and adds 128 to the a and b channels of Lab.
  if (space === 'cmyk') for (const plane of colors) flipBits(plane, 0xff);
  if (space === 'lab') for (const plane of colors.slice(1)) flipBits(plane, 0x80);
  // The profile of a 32-bit document describes linear light, but the samples have been gamma-corrected.
  return { width, height, space, colors, alpha, profile: header.depth === 32 ? undefined : profile };
}

/** The merged picture is blended with white, which would give soft edges a halo. */
function removeWhite(plane: Uint8ClampedArray, alpha: Uint8ClampedArray): void {
  for (let at = 0; at < plane.length; at++) {
    const opacity = alpha[at] ?? 0;
    if (opacity > 0 && opacity < 255) plane[at] = 255 - ((255 - (plane[at] ?? 0)) * 255) / opacity;
  }
}

function flipBits(plane: Uint8ClampedArray, mask: number): void {
  for (let at = 0; at < plane.length; at++) plane[at] = (plane[at] ?? 0) ^ mask;
}
