import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import type { ByteRange, StorageObject } from './blob-storage.js';

export function streamOfBytes(data: Uint8Array, range?: ByteRange): Readable {
  const part = range ? data.subarray(range.start, range.end + 1) : data;
  return Readable.from(part.length > 0 ? [part] : [], { objectMode: false });
}

export function objectFromBytes(data: Uint8Array, contentType: string): StorageObject {
  return {
    size: data.length,
    contentType,
    data,
    open: (range) => Promise.resolve(streamOfBytes(data, range)),
  };
}

/** For spool files only: the file may become the stored object. */
export function objectFromSpoolFile(path: string, size: number, contentType: string): StorageObject {
  const open = (range?: ByteRange): Promise<Readable> =>
    Promise.resolve(createReadStream(path, { ...range, highWaterMark: 256 * 1024 }));
  return { size, contentType, path, open };
}

/** The object has no path, so a storage copies the file. With a path, it would take it for a spool file and might move it. */
export async function objectFromTempFile(path: string, contentType: string): Promise<StorageObject> {
  return { ...objectFromSpoolFile(path, (await stat(path)).size, contentType), path: undefined };
}
