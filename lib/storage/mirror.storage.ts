import type { Readable } from 'node:stream';
import { Logger } from '@nestjs/common';
import * as v from 'valibot';
import { check } from '../common/check.js';
import { within } from '../common/deadline.js';
import { messageOf } from '../common/errors.js';
import { hasMethods } from '../common/has-methods.js';
import type { BlobStorage, ByteRange, StorageEntry, StorageObject } from './blob-storage.js';
import { timeoutSchema } from './storage-options.js';

/** Options of {@link MirrorStorage}. */
export interface MirrorStorageOptions {
  /** The storage that serves reads. A write succeeds only if it succeeds here. */
  primary: BlobStorage;
  /** Each gets a copy of every object. */
  mirrors: readonly BlobStorage[];
  /** Seconds to wait for a mirror before continuing without it. Default: 10. */
  timeout?: number;
}

const STORAGES_HINT = 'give a primary and at least one mirror, as in { primary: disk, mirrors: [s3] }';
const storage = v.custom<BlobStorage>((value) => hasMethods(value, 'put'), STORAGES_HINT);
/** This does not use `optionsOf`, because apps may rely on unknown keys being ignored. */
const schema = v.object(
  {
    primary: storage,
    mirrors: v.pipe(v.array(storage, STORAGES_HINT), v.nonEmpty(STORAGES_HINT)),
    timeout: v.optional(timeoutSchema, 10),
  },
  STORAGES_HINT,
);

/** Writes and deletes reach every storage. Reads come from the primary, or from a mirror when it fails. */
export class MirrorStorage implements BlobStorage {
  readonly primary: BlobStorage;
  readonly mirrors: readonly BlobStorage[];
  readonly signedUrl?: BlobStorage['signedUrl'];
  readonly publicUrl?: BlobStorage['publicUrl'];
  /** @internal */
  readonly publicUrlMayDropDisposition?: boolean;
  readonly uploadTarget?: BlobStorage['uploadTarget'];
  readonly spoolDirectory?: string;
  private readonly timeout: number;
  private readonly logger = new Logger('ActiveBlob');

  constructor(options: MirrorStorageOptions) {
    const { primary, mirrors, timeout } = check(schema, { ...options }, 'MirrorStorage');
    this.primary = primary;
    this.mirrors = mirrors;
    this.timeout = timeout;
    this.signedUrl = primary.signedUrl?.bind(primary);
    this.publicUrl = primary.publicUrl?.bind(primary);
    this.publicUrlMayDropDisposition = primary.publicUrlMayDropDisposition;
    this.uploadTarget = primary.uploadTarget?.bind(primary);
    this.spoolDirectory = primary.spoolDirectory;
  }

  async put(key: string, object: StorageObject): Promise<void> {
    await this.replicate(key, object);
  }

  /**
   * Like `put`, but resolves to false if the write to a mirror failed or timed out.
   * @internal
   */
  async replicate(key: string, object: StorageObject): Promise<boolean> {
    await this.primary.put(key, object);
    // The copy has no `path`, so that mirrors do not hard-link it. Two hard links to one file are not two copies.
    const { size, contentType, disposition, data } = object;
    const copy: StorageObject = { size, contentType, disposition, data, open: (range) => object.open(range) };
    return this.onMirrors(`the write of ${key}`, (mirror) => mirror.put(key, copy));
  }

  async get(key: string, range?: ByteRange): Promise<Readable> {
    try {
      return await this.primary.get(key, range);
    } catch (error) {
      for (const mirror of this.mirrors) {
        const stream = await this.tryRead(mirror, key, range);
        if (!stream) continue;
        this.logger.warn(`Read ${key} from a mirror, as the primary failed: ${messageOf(error)}`);
        return stream;
      }
      throw error;
    }
  }

  stat(key: string): Promise<StorageEntry | null> {
    return this.primary.stat(key);
  }

  async delete(key: string): Promise<void> {
    await Promise.all([
      this.primary.delete(key),
      this.onMirrors(`the delete of ${key}`, (mirror) => mirror.delete(key)),
    ]);
  }

  list(): AsyncIterable<StorageEntry> {
    return this.primary.list();
  }

  async close(): Promise<void> {
    await Promise.all([this.primary, ...this.mirrors].map(async (storage) => storage.close?.()));
  }

  private async tryRead(mirror: BlobStorage, key: string, range?: ByteRange): Promise<Readable | undefined> {
    const reading = mirror.get(key, range);
    try {
      return await within(this.timeout, reading);
    } catch {
      reading.then((lateStream) => lateStream.destroy()).catch(() => undefined);
      return undefined;
    }
  }

  private async onMirrors(what: string, act: (mirror: BlobStorage) => Promise<void>): Promise<boolean> {
    const reached = this.mirrors.map(async (mirror, index) => {
      try {
        await within(this.timeout, act(mirror));
        return true;
      } catch (error) {
        this.logger.warn(`Mirror ${index + 1} missed ${what}: ${messageOf(error)}`);
        return false;
      }
    });
    return (await Promise.all(reached)).every(Boolean);
  }
}
