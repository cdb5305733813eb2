import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { BlobStorage, ByteRange, StorageObject } from '../../storage/blob-storage.js';
import { objectFromBytes } from '../../storage/storage-object.js';

/** This size needs several parts in any adapter that uploads in parts, and its last part is not full. */
export const LARGE = 24 * 1024 ** 2 + 1234;

export type Cases = Record<string, (context: CaseContext) => Promise<void>>;

/** Wraps the storage for one test case. It uses only keys that it created, and deletes them afterwards. */
export class CaseContext {
  private readonly keys: string[] = [];

  constructor(readonly storage: BlobStorage) {}

  newKey(prefix = ''): string {
    const key = prefix + randomUUID();
    this.keys.push(key);
    return key;
  }

  async store(data: Uint8Array): Promise<string> {
    const key = this.newKey();
    await this.storage.put(key, streamedObject(data));
    return key;
  }

  async assertContent(key: string, expected: Uint8Array, range?: ByteRange): Promise<void> {
    const actual = await buffer(await this.storage.get(key, range));
    assert.equal(actual.length, expected.length, 'the length read back differs');
    assert.ok(actual.equals(expected), 'the bytes read back differ');
  }

  async assertMissing(key: string): Promise<void> {
    assert.equal(await this.storage.stat(key), null);
    await assert.rejects(this.storage.get(key), { code: 'object_missing' });
  }

  async cleanUp(): Promise<void> {
    await inBatches(this.keys, (key) => this.storage.delete(key));
    await this.storage.close?.();
  }
}

/** Returns an object without `data`, so that the adapter has to read the stream. */
export function streamedObject(data: Uint8Array): StorageObject {
  return { ...objectFromBytes(data, 'application/octet-stream'), data: undefined };
}

export async function inBatches<T>(items: T[], act: (item: T) => Promise<unknown>): Promise<void> {
  for (let start = 0; start < items.length; start += 16) {
    await Promise.all(items.slice(start, start + 16).map(act));
  }
}
