import { open } from 'node:fs/promises';
import { crc32, deflateSync } from 'node:zlib';

const MAX_CHUNKS = 100_000;
/** The signature and the `IHDR` chunk. */
const HEADER_BYTES = 33;
const MAX_UINT16 = 65_535;

export async function countPngFrames(path: string): Promise<number> {
  return (await readPngChunk(path, 'acTL'))?.readUInt32BE(0) ?? 1;
}

/** The start of a chunk that comes before the pixels. */
export async function readPngChunk(path: string, wanted: string): Promise<Buffer | undefined> {
  for await (const { name, start } of chunksOf(path)) {
    if (name === wanted) return start;
    if (name === 'IDAT') break;
  }
  return undefined;
}

/** Reads each frame's delay in milliseconds, and how often the APNG plays. A `loop` of 0 means endlessly. */
export async function readPngTiming(path: string): Promise<{ delay: number[]; loop: number }> {
  const timing = { delay: [] as number[], loop: 0 };
  for await (const { name, start } of chunksOf(path)) {
    if (name === 'acTL') timing.loop = Math.min(start.readUInt32BE(4), MAX_UINT16);
    if (name !== 'fcTL') continue;
    const seconds = start.readUInt16BE(20) / (start.readUInt16BE(22) || 100);
    timing.delay.push(Math.min(Math.round(seconds * 1000), MAX_UINT16));
  }
  return timing;
}

/** Attaches an ICC profile without changing the pixels. sharp can only convert pixels to a profile. */
export function withColorProfile(png: Buffer, profile: Uint8Array): Buffer {
  const chunk = Buffer.concat([Buffer.from('\0\0\0\0iCCPicc\0\0'), deflateSync(profile), Buffer.alloc(4)]);
  chunk.writeUInt32BE(chunk.length - 12);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return Buffer.concat([png.subarray(0, HEADER_BYTES), chunk, png.subarray(HEADER_BYTES)]);
}

/** Each chunk's name and the start of its data. */
async function* chunksOf(path: string): AsyncGenerator<{ name: string; start: Buffer }> {
  const file = await open(path);
  try {
    for (let position = HEADER_BYTES, count = 0; count < MAX_CHUNKS; count++) {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(32), 0, 32, position);
      const name = buffer.toString('latin1', 4, 8);
      if (bytesRead < 12 || name === 'IEND') return;
      yield { name, start: buffer.subarray(8) };
      position += buffer.readUInt32BE(0) + 12;
    }
  } finally {
    await file.close();
  }
}
