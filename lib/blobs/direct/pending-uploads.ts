import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import { Transactions } from '../../database/transactions.js';
import { storageFailed } from '../../storage/storage-errors.js';
import { BlobSettings } from '../blob-settings.js';
import type { BlobUpload } from '../blob-upload.js';
import { checkSizeAndType } from '../file-rules.js';
import { Ingest, type UploadRules } from '../ingest/ingest.js';
import { endHolds } from '../retention/hold.queries.js';
import { Holds } from '../retention/holds.js';
import { asDeclared } from './declared-bytes.js';
import { type DirectRow, findDirect, holdPending, scopeOf } from './upload.queries.js';

/** Where the bytes of pending uploads are. */
export interface PendingBytes {
  read(upload: DirectRow): Promise<Readable>;
  discard(upload: DirectRow): Promise<void>;
}

/** Turns direct and resumable uploads into blobs. */
@Injectable()
export class PendingUploads {
  private readonly running = new Map<string, Promise<unknown>>();

  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly ingest: Ingest,
    private readonly holds: Holds,
  ) {}

  /** Returns the upload with its blob, or `undefined` if it is gone. An upload that breaks `rules` stays pending. */
  async complete(id: string, bytes: PendingBytes, rules: UploadRules = {}): Promise<DirectRow | undefined> {
    if (this.running.has(id)) {
      // Do not wait if the caller's transaction has completed the upload: the running call is waiting for that
      // transaction.
      const current = await findDirect(await this.database.visibleToCaller(), id);
      if (current?.state !== 'pending') return current;
    }
    // Calls run one at a time, so that the bytes are read once. They cannot share a result, because their rules may
    // differ.
    while (this.running.has(id)) await this.running.get(id)?.catch(() => undefined);
    const run = this.completeNow(id, bytes, rules).finally(() => this.running.delete(id));
    this.running.set(id, run);
    return run;
  }

  private async completeNow(
    id: string,
    bytes: PendingBytes,
    rules: UploadRules,
  ): Promise<DirectRow | undefined> {
    const sql = await this.database.visibleToCaller();
    const pending = await findDirect(sql, id);
    if (pending?.state !== 'pending') return pending;

    let upload: BlobUpload;
    try {
      upload = await this.store(pending, await bytes.read(pending), rules);
    } catch (error) {
      // Another process may have finished first and deleted the bytes.
      const current = await findDirect(sql, id);
      if (current?.state !== 'pending') return current;
      if (error instanceof ActiveBlobError) error.field ??= rules.field;
      throw error;
    }
    const completed = await this.handOver(sql, id, upload, rules);
    // A rollback of the caller's transaction would make the upload pending again.
    await this.transactions.afterCommit(sql.ormTransaction, () => bytes.discard(pending));
    return completed;
  }

  /** Checks, hashes and stores the bytes in one pass, so a concurrent PUT cannot replace them after the check. */
  private async store({ id, direct }: DirectRow, source: Readable, rules: UploadRules): Promise<BlobUpload> {
    const { filename, contentType, size, storage, accept = rules.accept } = direct;
    const bytes = Readable.from(asDeclared(chunksOf(source, id), direct), { objectMode: false });
    const limit = { bytes: this.settings.limits.directFileSize, name: 'limits.directFileSize' };
    source.on('error', () => undefined); // the reader of the stream gets the error
    try {
      const scope = scopeOf(direct)?.name ?? null;
      const opened = { bytes, filename, contentType, size, storage, scope, identify: true };
      return await this.ingest.fromOpened(opened, { ...rules, accept }, limit);
    } finally {
      source.destroy();
    }
  }

  /** Moves the hold on the new blob to the row that the signed id names. */
  private async handOver(
    sql: Sql,
    id: string,
    { blob, hold }: BlobUpload,
    rules: UploadRules,
  ): Promise<DirectRow | undefined> {
    let completed: DirectRow | undefined;
    try {
      checkSizeAndType(blob, rules); // `store` may have used the `accept` of authorize instead
      await holdPending(sql, id, hold.id);
      completed = await findDirect(sql, id);
      return completed;
    } finally {
      await (completed?.blobId === blob.id ? endHolds(sql, [hold.id]) : this.holds.cancel([hold]));
    }
  }
}

async function* chunksOf(source: Readable, id: string): AsyncGenerator<Uint8Array> {
  try {
    yield* source as AsyncIterable<Uint8Array>;
  } catch (error) {
    throw storageFailed(`read upload ${id}`, error);
  }
}
