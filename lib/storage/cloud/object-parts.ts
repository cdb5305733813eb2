import { createHash } from 'node:crypto';
import type { StorageObject } from '../blob-storage.js';

/** Larger objects are sent in parts. */
export const PART_SIZE = 8 * 1024 ** 2;
const MAX_PARTS = 10_000;
const PARTS_IN_MEMORY = 3;

export interface Part {
  /** Counts from 1. */
  number: number;
  bytes: Buffer;
  md5: Buffer;
}

/** Yields the object's bytes, and throws if their number differs from the object's size. */
export async function* chunksOf(object: StorageObject): AsyncGenerator<Uint8Array> {
  const source = object.data ? [object.data] : ((await object.open()) as AsyncIterable<Uint8Array>);
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > object.size) throw new Error(`got more than ${object.size} bytes`);
    yield chunk;
  }
  if (size < object.size) throw new Error(`got ${size} of ${object.size} bytes`);
}

/** For objects of up to {@link PART_SIZE}. */
export async function wholeOf(object: StorageObject): Promise<Part> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of chunksOf(object)) chunks.push(chunk);
  return partOf(1, Buffer.concat(chunks));
}

/**
 * Sends a few parts at a time and returns the results in order. It reuses its buffers, so memory use is constant.
 * Even after a failure it waits for all running parts, so that a later abort leaves no part behind.
 */
export async function sendParts<T>(object: StorageObject, send: (part: Part) => Promise<T>): Promise<T[]> {
  const partSize = Math.max(PART_SIZE, Math.ceil(object.size / MAX_PARTS));
  const buffers: Buffer[] = [];
  const results: Promise<T>[] = [];
  let filled = 0;
  try {
    for await (let chunk of chunksOf(object)) {
      while (chunk.length > 0) {
        const index = results.length;
        if (filled === 0) await results[index - PARTS_IN_MEMORY];
        const buffer = (buffers[index % PARTS_IN_MEMORY] ??= Buffer.allocUnsafe(partSize));
        const length = Math.min(partSize, object.size - index * partSize);
        const piece = chunk.subarray(0, length - filled);
        buffer.set(piece, filled);
        filled += piece.length;
        chunk = chunk.subarray(piece.length);
        if (filled < length) continue;
        const result = send(partOf(index + 1, buffer.subarray(0, length)));
        result.catch(() => undefined); // awaited later; until then it must not count as unhandled
        results.push(result);
        filled = 0;
      }
    }
    return await Promise.all(results);
  } finally {
    await Promise.allSettled(results);
  }
}

function partOf(number: number, bytes: Buffer): Part {
  return { number, bytes, md5: createHash('md5').update(bytes).digest() };
}
