import { stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { createTempFile, removeTempFile, type TempFile, withTempFile } from '../common/temp-file.js';
import { Database } from '../database/database.js';
import type { Sql } from '../database/sql.js';
import { extensionOf } from '../file-types/content-type.js';
import type { ByteRange } from '../storage/blob-storage.js';
import { SmallFiles } from '../storage/small-files.js';
import { storageFailed } from '../storage/storage-errors.js';
import { warnIfLocked } from './blob-locked-error.js';
import { BlobSettings } from './blob-settings.js';
import { type BlobRow, findBlob, markDamaged } from './blob.queries.js';
import { exactly } from './exact-stream.js';
import { type ObjectLocation, Storages } from './storages.js';

const SMALL_FILE_BYTES = 256 * 1024;

/** The stored bytes of a blob or a variant. */
export interface Content extends ObjectLocation {
  size: number;
  contentType: string;
  /** Set for audio and video that has been analysed. */
  codec?: string;
}

export function contentOf({ storage, id: key, size, contentType, metadata: { codec } }: BlobRow): Content {
  return { storage, key, size, contentType, codec: typeof codec === 'string' ? codec : undefined };
}

export function notFound(): ActiveBlobError {
  return new ActiveBlobError('not_found', 'There is no such file.');
}

/** Reads stored bytes. */
@Injectable()
export class BlobReader {
  private readonly logger = new Logger('ActiveBlob');
  private readonly smallFiles = new SmallFiles();

  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly storages: Storages,
  ) {}

  async row(blobId: string, sql: Sql = this.database.pool): Promise<BlobRow> {
    const row = await findBlob(sql, blobId);
    if (!row) throw notFound();
    return row;
  }

  /**
   * Runs `read`, and retries if the blob has just moved to another storage. Marks it damaged if its bytes are missing.
   */
  async read<T>(blob: BlobRow, read: (content: Content) => Promise<T>): Promise<T> {
    try {
      return await read(contentOf(blob));
    } catch (error) {
      if (!hasCode(error, 'object_missing')) throw error;
      const current = await this.row(blob.id);
      if (current.storage !== blob.storage) return this.read(current, read);
      this.logger.error(`The bytes of blob ${blob.id} are missing from storage "${blob.storage}".`);
      await markDamaged(this.database.pool, blob.id, true).catch(warnIfLocked);
      throw error;
    }
  }

  /** A stream that fails unless it gives exactly the bytes asked for. */
  async stream({ storage, key, size }: Content, range?: ByteRange): Promise<Readable> {
    try {
      const stream = await this.storages.get(storage).get(key, range);
      return exactly(stream, range ? range.end - range.start + 1 : size, key);
    } catch (error) {
      throw storageFailed(`read ${key}`, error);
    }
  }

  /** Returns the body of a response. A small local file is read at once, and anything else is streamed. */
  async body(content: Content, range?: ByteRange): Promise<Readable | Uint8Array> {
    const path = content.size <= SMALL_FILE_BYTES ? this.localPath(content) : undefined;
    // If this read fails, the stream fails in the same way and reports the cause.
    const data = path && (await this.smallFiles.read(path, content.size));
    if (!data) return this.stream(content, range);
    return range ? data.subarray(range.start, range.end + 1) : data;
  }

  /** Copies the bytes to a temporary file with the right extension. The caller must remove it. */
  async copy(content: Content): Promise<TempFile> {
    const file = await createTempFile(this.settings.tempDir, extensionOf(content.contentType));
    try {
      await writeFile(file.handle, await this.stream(content));
      await file.handle.close();
      return file;
    } catch (error) {
      await removeTempFile(file);
      throw storageFailed(`copy ${content.key} to a temporary file`, error);
    }
  }

  /** Gives a decoder a path to read: the stored file itself if it is local and has the right size, otherwise a copy. */
  async withFile<T>(content: Content, use: (path: string) => Promise<T>): Promise<T> {
    const path = this.localPath(content);
    const stats = path === undefined ? undefined : await stat(path).catch(() => undefined);
    return path && stats?.size === content.size ? use(path) : withTempFile(await this.copy(content), use);
  }

  private localPath({ storage, key }: Content): string | undefined {
    return this.storages.get(storage).localPath?.(key);
  }
}
