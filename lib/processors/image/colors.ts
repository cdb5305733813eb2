import type { Sharp } from 'sharp';
import { rgbaToThumbHash } from 'thumbhash';
import type { ImageMetadata } from '../metadata.js';

export const SAMPLE_SIDE = 48;
const WHITE = '255,255,255';

/** Computes all three values from one small copy of the picture. */
export async function describeColors(
  image: Sharp,
): Promise<Pick<ImageMetadata, 'dominantColor' | 'backgroundColor' | 'placeholder'>> {
  const { data, info } = await image
    .resize(SAMPLE_SIDE, SAMPLE_SIDE, { fit: 'inside', withoutEnlargement: true, kernel: 'linear' })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const pixels = Array.from({ length: width * height }, (_, pixel) => pixel);
  const isOnEdge = (pixel: number): boolean =>
    pixel < width || pixel >= width * (height - 1) || (pixel + 1) % width <= 1;
  return {
    dominantColor: commonColor(data, pixels) ?? WHITE,
    backgroundColor: commonColor(data, pixels.filter(isOnEdge)) ?? WHITE,
    placeholder: Buffer.from(rgbaToThumbHash(width, height, data)).toString('base64'),
  };
}

/** A ThumbHash stores its alpha flag in the top bit of its third byte. */
export function hasTransparency({ placeholder = '' }: Partial<ImageMetadata>): boolean {
  return (Buffer.from(placeholder, 'base64')[2] ?? 0) >= 0x80;
}

/** Returns the median of the largest group of similar colours. Pixels that are mostly transparent are ignored. */
function commonColor(rgba: Buffer, pixels: number[]): string | undefined {
  const groups = new Map<number, number[]>();
  let largest: number[] = [];
  for (const pixel of pixels) {
    const color = rgba.readUInt32BE(pixel * 4);
    if ((color & 0xff) < 128) continue;
    const group = groups.get(color & 0xf0f0f000) ?? [];
    groups.set(color & 0xf0f0f000, group);
    if (group.push(color >>> 8) > largest.length) largest = group;
  }
  const middle = largest.sort((a, b) => a - b)[largest.length >> 1];
  return middle === undefined ? undefined : [middle >> 16, (middle >> 8) & 0xff, middle & 0xff].join();
}
