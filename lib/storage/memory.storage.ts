import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { BlobStorage, ByteRange, StorageEntry, StorageObject } from './blob-storage.js';
import { objectMissing, storageFailed } from './storage-errors.js';
import { checkKey } from './storage-key.js';
import { streamOfBytes } from './storage-object.js';

/* eslint-disable @typescript-eslint/require-await -- the contract rejects; it never throws */

/** Keeps objects in this process, for tests. */
export class MemoryStorage implements BlobStorage {
  private readonly objects = new Map<string, { data: Buffer; entry: StorageEntry }>();

  async put(key: string, object: StorageObject): Promise<void> {
    checkKey(key);
    try {
      const data = await buffer(await object.open());
      if (data.length !== object.size) throw new Error(`got ${data.length} of ${object.size} bytes`);
      this.objects.set(key, { data, entry: { key, size: data.length, modifiedAt: new Date() } });
    } catch (error) {
      throw storageFailed(`write ${key}`, error);
    }
  }

  async get(key: string, range?: ByteRange): Promise<Readable> {
    const object = this.objects.get(checkKey(key));
    if (!object) throw objectMissing();
    return streamOfBytes(object.data, range);
  }

  async stat(key: string): Promise<StorageEntry | null> {
    return this.objects.get(checkKey(key))?.entry ?? null;
  }

  async delete(key: string): Promise<void> {
    this.objects.delete(checkKey(key));
  }

  async *list(): AsyncIterable<StorageEntry> {
    for (const { entry } of [...this.objects.values()]) yield entry;
  }
}
