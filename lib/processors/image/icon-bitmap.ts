import type { Size } from '../../common/size.js';

/**
 * Icons have at most 256 pixels per side, and cursors for large screens have 512. The limit keeps the pixel
 * loop short.
 */
const MAX_SIDE = 512;
const BIT_FIELDS = 3;

/** The height in the header is doubled, because it includes the mask. */
export function iconBitmapSize(bitmap: Buffer): Size {
  const size = { width: bitmap.readInt32LE(4), height: bitmap.readInt32LE(8) >> 1 };
  if (Object.values(size).every((side) => side > 0 && side <= MAX_SIDE)) return size;
  throw new Error('its picture is damaged');
}

/**
 * Returns RGBA pixels. The bitmap has rows of colours, and then rows of a one-bit mask. Both are stored bottom
 * row first.
 */
export function iconBitmapPixels(bitmap: Buffer): Buffer {
  const { width, height } = iconBitmapSize(bitmap);
  const [paletteAt, bits] = [bitmap.readUInt32LE(0), bitmap.readUInt16LE(14)];
  if (![1, 2, 4, 8, 16, 24, 32].includes(bits))
    throw new Error(`it has ${bits} bits per pixel, which is not supported`);
  const fieldBytes = paletteAt === 40 && bitmap.readUInt32LE(16) === BIT_FIELDS ? 12 : 0;
  const colorsAt = paletteAt + (bits <= 8 ? 4 * (bitmap.readUInt32LE(32) || 2 ** bits) : fieldBytes);
  const rowBytes = (depth: number): number => Math.ceil((width * depth) / 32) * 4;
  const maskAt = colorsAt + height * rowBytes(bits);
  if (maskAt > bitmap.length) throw new Error('it is cut off');

  const byte = (at: number): number => bitmap[at] ?? 0;
  const packed = (row: number, x: number, depth: number): number =>
    (byte(row + ((x * depth) >> 3)) >> (8 - depth - ((x * depth) % 8))) & (2 ** depth - 1);
  const colorOf = (row: number, x: number): number[] => {
    const at = bits <= 8 ? paletteAt + 4 * packed(row, x, bits) : row + (x * bits) / 8;
    if (bits === 16) return [10, 5, 0].map((shift) => (((bitmap.readUInt16LE(at) >> shift) & 31) * 255) / 31);
    return [byte(at + 2), byte(at + 1), byte(at)];
  };
  // Some writers leave the fourth byte empty.
  const hasAlpha = bits === 32 && bitmap.subarray(colorsAt, maskAt).some((n, at) => at % 4 === 3 && n > 0);

  const pixels = Buffer.alloc(width * height * 4);
  for (let y = 0; y < height; y++) {
    const [row, maskRow] = [colorsAt + y * rowBytes(bits), maskAt + y * rowBytes(1)];
    for (let x = 0; x < width; x++) {
      const at = ((height - 1 - y) * width + x) * 4;
      pixels.set(colorOf(row, x), at);
      pixels[at + 3] = hasAlpha ? byte(row + 4 * x + 3) : 255 * (1 - packed(maskRow, x, 1));
    }
  }
  return pixels;
}
