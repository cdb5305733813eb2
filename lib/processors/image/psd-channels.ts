import type { FileHandle } from 'node:fs/promises';
import { type PsdHeader, readExactly } from './psd-header.js';

const RAW = 0;
const PACK_BITS = 1;

/** The first channels of the merged picture, each with one byte per pixel. */
export async function readPsdChannels(
  file: FileHandle,
  header: PsdHeader,
  count: number,
): Promise<Uint8ClampedArray[]> {
  const { width, height, depth, channels, isLarge, pictureAt, isTransparent } = header;
  const compression = (await readExactly(file, pictureAt, 2)).readUInt16BE();
  if (compression !== RAW && compression !== PACK_BITS) throw new Error('its compression is unknown');
  const row = Buffer.alloc(Math.ceil((width * depth) / 8));
  const wide = isLarge ? 4 : 2;
  const lengths = await readExactly(file, pictureAt + 2, compression === RAW ? 0 : channels * height * wide);
  const lengthOf = (line: number): number =>
    compression === RAW ? row.length : lengths.readUIntBE(line * wide, wide);

  const planes: Uint8ClampedArray[] = [];
  let position = pictureAt + 2 + lengths.length;
  for (let channel = 0; channel < count; channel++) {
    let size = 0;
    for (let y = 0; y < height; y++) size += lengthOf(channel * height + y);
    const stored = await readExactly(file, position, size);
    position += size;

    const sample = samplerOf(depth, isTransparent && channel > 0 && channel === count - 1);
    const plane = new Uint8ClampedArray(width * height);
    for (let y = 0, at = 0; y < height; y++) {
      const line = stored.subarray(at, (at += lengthOf(channel * height + y)));
      const samples = compression === RAW ? line : unpackBits(line, row);
      if (depth === 8) plane.set(samples, y * width);
      else for (let x = 0; x < width; x++) plane[y * width + x] = sample(samples, x);
    }
    planes.push(plane);
  }
  return planes;
}

function samplerOf(depth: number, isAlpha: boolean): (row: Buffer, x: number) => number {
  switch (depth) {
    case 1:
      return (row, x) => ((row[x >> 3] ?? 0) & (0x80 >> (x % 8)) ? 0 : 255);
    case 8:
    case 16:
      return (row, x) => row[(x * depth) / 8] ?? 0;
    case 32:
      // Float samples are linear light, so colours need gamma correction.
      return (row, x) => 255 * row.readFloatBE(x * 4) ** (isAlpha ? 1 : 1 / 2.2);
    default:
      throw new Error(`it has ${depth} bits per sample, which is not supported`);
  }
}

function unpackBits(packed: Buffer, row: Buffer): Buffer {
  let filled = 0;
  for (let at = 0; at < packed.length && filled < row.length;) {
    const code = packed.readInt8(at++);
    if (code >= 0) filled += packed.copy(row, filled, at, (at += code + 1));
    else if (code > -128) row.fill(packed[at++] ?? 0, filled, Math.min((filled += 1 - code), row.length));
  }
  if (filled < row.length) throw new Error('a row of its picture is damaged');
  return row;
}
