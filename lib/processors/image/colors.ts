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
  const pixels = new Uint32Array(width * height).map((_, pixel) => data.readUInt32BE(pixel * 4));
  const isOnEdge = (_color: number, pixel: number): boolean =>
    pixel < width || pixel >= width * (height - 1) || (pixel + 1) % width <= 1;
  return {
    dominantColor: commonColor(pixels) ?? WHITE,
    backgroundColor: commonColor(pixels.filter(isOnEdge)) ?? WHITE,
    placeholder: Buffer.from(rgbaToThumbHash(width, height, data)).toString('base64'),
  };
}

/** A ThumbHash stores its alpha flag in the top bit of its third byte. */
export function hasTransparency({ placeholder = '' }: Partial<ImageMetadata>): boolean {
  return (Buffer.from(placeholder, 'base64')[2] ?? 0) >= 0x80;
}

/** Returns the median of the largest group of similar colours. Pixels that are mostly transparent are ignored. */
function commonColor(rgba: Uint32Array): string | undefined {
  const opaque = rgba.filter((color) => (color & 0xff) >= 128);
  const counts = new Uint16Array(16 ** 3);
  let [largest, most] = [0, 0];
  for (const color of opaque) {
    const group = groupOf(color);
    const count = (counts[group] = (counts[group] ?? 0) + 1);
    if (count > most) [largest, most] = [group, count];
  }
  const middle = opaque.filter((color) => groupOf(color) === largest).sort()[most >> 1];
  return middle === undefined
    ? undefined
    : [middle >>> 24, (middle >> 16) & 0xff, (middle >> 8) & 0xff].join();
}

/** The upper four bits of red, green and blue. */
function groupOf(rgba: number): number {
  return ((rgba >>> 20) & 0xf00) | ((rgba >> 16) & 0xf0) | ((rgba >> 12) & 0xf);
}
