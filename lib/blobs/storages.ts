import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import { Jobs } from '../jobs/jobs.js';
import type { BlobStorage, StorageObject } from '../storage/blob-storage.js';
import { MirrorStorage } from '../storage/mirror.storage.js';
import { storageFailed } from '../storage/storage-errors.js';
import { BlobSettings } from './blob-settings.js';
import { withStoredHeaders } from './stored-headers.js';

/** Where an object is: the name of its storage, and its key there. */
export interface ObjectLocation {
  storage: string;
  key: string;
}

/** How long a storage's signed URL lasts by default. */
export const STORAGE_URL_SECONDS = 300;

/** The app's storages, by name. */
@Injectable()
export class Storages {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly settings: BlobSettings,
    private readonly jobs: Jobs,
  ) {}

  get(name: string): BlobStorage {
    const storage = this.settings.storages.get(name);
    if (storage) return storage;
    const known = [...this.settings.storages.keys()].join(', ');
    throw new ActiveBlobError(
      'misconfigured',
      `No storage is named "${name}". The option "storage" has: ${known}.`,
    );
  }

  isPublic(name: string): boolean {
    return this.get(name).publicUrl?.('any') !== undefined;
  }

  /** Writes an object. If a mirror did not get it, call `mirrorLater` once the object has its row. */
  async put(
    { storage: name, key }: ObjectLocation,
    object: StorageObject,
  ): Promise<{ missedMirror: boolean }> {
    const storage = this.get(name);
    try {
      const safe = await withStoredHeaders(storage, object);
      if (storage instanceof MirrorStorage) return { missedMirror: !(await storage.replicate(key, safe)) };
      await storage.put(key, safe);
      return { missedMirror: false };
    } catch (error) {
      throw storageFailed(`write ${key}`, error);
    }
  }

  mirrorLater({ storage, key }: ObjectLocation): Promise<void> {
    return this.jobs.enqueue({ kind: 'mirror', storage, key });
  }

  /** Deletes an object that has no row. If that fails, the object is only a leftover file, which the sweep finds. */
  async discard({ storage, key }: ObjectLocation): Promise<void> {
    try {
      await this.get(storage).delete(key);
    } catch (error) {
      this.logger.warn(`Object ${key} in "${storage}" is left to the next sweep: ${messageOf(error)}`);
    }
  }

  async close(): Promise<void> {
    for (const storage of this.settings.storages.values()) await storage.close?.();
  }
}
