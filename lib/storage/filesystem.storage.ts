import { randomUUID } from 'node:crypto';
import { open, opendir, rename, rm, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import * as v from 'valibot';
import { check, text } from '../common/check.js';
import { systemCodeOf } from '../common/errors.js';
import type { BlobStorage, ByteRange, StorageEntry, StorageObject } from './blob-storage.js';
import { inFolder, syncFolder, writeDurably } from './durable-files.js';
import { objectMissing, storageFailed } from './storage-errors.js';
import { checkKey, isStorageKey } from './storage-key.js';

/** Options of {@link FilesystemStorage}. */
export interface FilesystemStorageOptions {
  /** The root folder, made on first use. Relative paths start at the working directory. */
  path: string;
}

/** This does not use `optionsOf`, because apps may rely on unknown keys being ignored. */
const schema = v.object(
  { path: text },
  "give a folder, as in new FilesystemStorage({ path: 'storage/blobs' })",
);

/** Keeps each object at `<path>/<first two characters of the key>/<key>`. Writes are atomic and fsynced. */
export class FilesystemStorage implements BlobStorage {
  readonly spoolDirectory: string;
  private readonly root: string;

  constructor(options: FilesystemStorageOptions) {
    this.root = resolve(check(schema, options, 'FilesystemStorage').path);
    this.spoolDirectory = join(this.root, '.spool');
  }

  localPath(key: string): string {
    return join(this.root, checkKey(key).slice(0, 2), key);
  }

  async put(key: string, object: StorageObject): Promise<void> {
    const path = this.localPath(key);
    const temp = join(this.spoolDirectory, `activeblob-${randomUUID()}`);
    try {
      await inFolder(this.spoolDirectory, () => writeDurably(temp, object));
      await inFolder(dirname(path), () => rename(temp, path));
      await syncFolder(dirname(path));
    } catch (error) {
      await rm(temp, { force: true }).catch(() => undefined);
      throw storageFailed(`write ${key}`, error);
    }
  }

  async get(key: string, range?: ByteRange): Promise<Readable> {
    try {
      const file = await open(this.localPath(key));
      return file.createReadStream({ ...range, highWaterMark: 256 * 1024 });
    } catch (error) {
      throw isMissing(error) ? objectMissing(error) : storageFailed(`read ${key}`, error);
    }
  }

  async stat(key: string): Promise<StorageEntry | null> {
    try {
      const { size, mtime } = await stat(this.localPath(key));
      return { key, size, modifiedAt: mtime };
    } catch (error) {
      if (isMissing(error)) return null;
      throw storageFailed(`look up ${key}`, error);
    }
  }

  async delete(key: string): Promise<void> {
    try {
      await unlink(this.localPath(key));
    } catch (error) {
      if (!isMissing(error)) throw storageFailed(`delete ${key}`, error);
    }
  }

  async *list(): AsyncIterable<StorageEntry> {
    try {
      for await (const shard of await opendir(this.root)) {
        if (shard.name.length === 2 && !shard.isFile()) yield* this.listShard(shard.name);
      }
    } catch (error) {
      if (!isMissing(error)) throw storageFailed('list its objects', error);
    }
  }

  private async *listShard(shard: string): AsyncIterable<StorageEntry> {
    // A folder that was just removed, or a broken symlink, must not stop the listing of the other folders.
    const files = await opendir(join(this.root, shard), { bufferSize: 256 }).catch((error: unknown) => {
      if (!isMissing(error)) throw error;
      return [];
    });
    for await (const file of files) {
      if (!file.isFile() || !file.name.startsWith(shard) || !isStorageKey(file.name)) continue;
      const entry = await this.stat(file.name);
      if (entry) yield entry;
    }
  }
}

function isMissing(error: unknown): boolean {
  return systemCodeOf(error) === 'ENOENT';
}
