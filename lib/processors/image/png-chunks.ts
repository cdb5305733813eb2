import { open } from 'node:fs/promises';
import { crc32, deflateSync } from 'node:zlib';

const MAX_CHUNKS = 100_000;
const SIGNATURE_BYTES = 8;
/** The signature and the `IHDR` chunk. */
const HEADER_BYTES = 33;
const MAX_UINT16 = 65_535;

interface Chunk {
  name: string;
  /** The first bytes of its data. */
  head: Buffer;
  /** Where the whole chunk lies in the file. */
  start: number;
  end: number;
}

export async function countPngFrames(path: string): Promise<number> {
  return (await readPngChunk(path, 'acTL'))?.readUInt32BE(0) ?? 1;
}

/** The start of a chunk that comes before the pixels. */
export async function readPngChunk(path: string, wanted: string): Promise<Buffer | undefined> {
  for await (const { name, head } of pngChunks(path)) {
    if (name === wanted) return head;
    if (name === 'IDAT') break;
  }
  return undefined;
}

/** Reads each frame's delay in milliseconds, and how often the APNG plays. A `loop` of 0 means endlessly. */
export async function readPngTiming(path: string): Promise<{ delay: number[]; loop: number }> {
  const timing = { delay: [] as number[], loop: 0 };
  for await (const { name, head } of pngChunks(path)) {
    if (name === 'acTL') timing.loop = Math.min(head.readUInt32BE(4), MAX_UINT16);
    if (name !== 'fcTL') continue;
    const seconds = head.readUInt16BE(20) / (head.readUInt16BE(22) || 100);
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

/** The last chunk is `IEND`, unless the file is cut short or has more than `maxChunks`. */
export async function* pngChunks(path: string, maxChunks = MAX_CHUNKS): AsyncGenerator<Chunk> {
  const file = await open(path);
  try {
    for (let start = SIGNATURE_BYTES, count = 0; count < maxChunks; count++) {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(32), 0, 32, start);
      if (bytesRead < 8) return;
      const name = buffer.toString('latin1', 4, 8);
      const end = start + 12 + buffer.readUInt32BE(0);
      yield { name, head: buffer.subarray(8), start, end };
      if (name === 'IEND') return;
      start = end;
    }
  } finally {
    await file.close();
  }
}
