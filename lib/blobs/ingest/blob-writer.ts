import { randomUUID } from 'node:crypto';
import { Injectable, Logger } from '@nestjs/common';
import { publish, timed } from '../../common/diagnostics.js';
import { ActiveBlobError, hasCode } from '../../common/errors.js';
import { refusalOf } from '../../database/database-errors.js';
import type { Sql } from '../../database/sql.js';
import { Transactions } from '../../database/transactions.js';
import { Jobs } from '../../jobs/jobs.js';
import { awaitsAnalysis, BlobAnalyzer } from '../blob-analyzer.js';
import { warnIfLocked } from '../blob-locked-error.js';
import { contentOf } from '../blob-reader.js';
import { type BlobIdentity, type BlobRow, markDamaged } from '../blob.queries.js';
import { ObjectIds } from '../object-ids.js';
import type { Hold } from '../retention/holds.js';
import type { Quota } from '../scopes/quota.js';
import { Storages } from '../storages.js';
import { BlobInserter } from './blob-inserter.js';
import { holdDuplicate } from './ingest.queries.js';
import type { Spool } from './spool.js';

/** A retry is needed only if another upload stored the same bytes first, and its blob was purged immediately. */
const MAX_INSERT_TRIES = 10;

interface SpooledFile extends BlobIdentity {
  spool: Spool;
  sniffed: boolean;
  analyze: 'inline' | 'later';
  /** Only a file with a scope has one. */
  quota?: Quota;
}

export interface HeldBlob {
  row: BlobRow;
  hold: Hold;
}

/** Turns spooled bytes into a blob with a hold. It reuses an existing blob that has the same bytes. */
@Injectable()
export class BlobWriter {
  private readonly logger = new Logger('ActiveBlob');
  private readonly writing = new Map<string, Promise<unknown>>();

  constructor(
    private readonly storages: Storages,
    private readonly analyzer: BlobAnalyzer,
    private readonly inserter: BlobInserter,
    private readonly jobs: Jobs,
    private readonly transactions: Transactions,
    private readonly ids: ObjectIds,
  ) {}

  async write(sql: Sql, file: SpooledFile): Promise<HeldBlob> {
    const id = randomUUID();
    const row = (await this.holdDuplicate(sql, file, id)) ?? (await this.storeOnce(sql, file, id));
    return { row, hold: { id, blobId: row.id } };
  }

  private async holdDuplicate(sql: Sql, file: SpooledFile, holdId: string): Promise<BlobRow | undefined> {
    const startedAt = performance.now();
    const row = await holdDuplicate(sql, { ...file, holdId });
    if (!row) return undefined;
    publish('dedup', startedAt, { blobId: row.id, storage: row.storage, size: row.size });
    if (row.damaged) await this.repair(sql, row, file.spool);
    return row;
  }

  private async repair(sql: Sql, blob: BlobRow, spool: Spool): Promise<void> {
    const { missedMirror } = await this.put(blob, spool);
    await markDamaged(sql, blob.id, false).catch(warnIfLocked);
    if (missedMirror) await this.storages.mirrorLater(contentOf(blob));
    this.logger.log(`Blob ${blob.id} was damaged, and a duplicate has repaired it.`);
  }

  /**
   * Uploads of the same bytes in this process wait for the first one, so that the bytes are stored and analysed once.
   */
  private async storeOnce(sql: Sql, file: SpooledFile, holdId: string): Promise<BlobRow> {
    // Other uploads cannot see the row of an open transaction, and waiting for it could deadlock.
    if (sql.ormTransaction) return this.store(sql, file, holdId);

    const key = `${file.scopeKey ?? ''} ${file.sha256} ${file.contentType} ${file.storage}`;
    const running = this.writing.get(key);
    if (running) {
      // The first upload may fail for a reason that applies only to it, so this upload then tries again.
      await running.catch(() => undefined);
      return (await this.holdDuplicate(sql, file, holdId)) ?? this.store(sql, file, holdId);
    }
    const stored = this.store(sql, file, holdId).finally(() => this.writing.delete(key));
    this.writing.set(key, stored);
    return stored;
  }

  private async store(sql: Sql, file: SpooledFile, holdId: string): Promise<BlobRow> {
    const { spool, sniffed, analyze, quota, ...identity } = file;
    if (quota && !(await quota.hasRoomFor(spool.size))) {
      // Another upload of the same bytes may have just taken the room.
      const duplicate = await this.holdDuplicate(sql, file, holdId);
      if (duplicate) return duplicate;
      throw quota.exceeded();
    }

    const initial = this.analyzer.initial(identity.contentType, sniffed);
    const blob: BlobRow = {
      ...identity,
      ...initial,
      id: this.ids.create(),
      size: spool.size,
      damaged: false,
    };

    const analysis =
      !blob.analyzed && analyze === 'inline' ? this.analyzer.analyzeFile(blob, await spool.toFile()) : blob;
    // The spool file must outlive the analysis, also when the write fails.
    const { missedMirror } = await this.put(blob, spool).finally(() => Promise.resolve(analysis));
    const row = await analysis;

    const held = await this.insertOrHoldDuplicate(sql, row, file, holdId);
    if (held.id !== row.id) return held;
    this.transactions.afterCertainRollback(sql.ormTransaction, () => this.storages.discard(contentOf(row)));
    await this.transactions.afterCommit(sql.ormTransaction, async () => {
      if (missedMirror) await this.storages.mirrorLater(contentOf(row));
      if (awaitsAnalysis(row)) await this.jobs.enqueue({ kind: 'analyze', blobId: row.id });
    });
    return row;
  }

  private put(blob: BlobRow, spool: Spool): Promise<{ missedMirror: boolean }> {
    const details = { blobId: blob.id, storage: blob.storage, size: blob.size };
    return timed('store', details, () =>
      this.storages.put(contentOf(blob), spool.toObject(blob.contentType)),
    );
  }

  /** Deletes the bytes of `row` unless it is inserted. */
  private async insertOrHoldDuplicate(
    sql: Sql,
    row: BlobRow,
    file: SpooledFile,
    holdId: string,
  ): Promise<BlobRow> {
    let mayHaveRow = false;
    try {
      for (let tries = 0; tries < MAX_INSERT_TRIES; tries++) {
        mayHaveRow = await this.inserter.insert(sql, row, holdId, file.quota).catch((error: unknown) => {
          // After a lost connection the row may still have been committed, and then it needs its bytes.
          mayHaveRow = !refusalOf(error) && !hasCode(error, 'quota_exceeded');
          throw error;
        });
        const held = mayHaveRow ? row : await this.holdDuplicate(sql, file, holdId);
        if (held) return held;
      }
      throw new ActiveBlobError(
        'misconfigured',
        `PostgreSQL keeps skipping the insert of a new blob into ${sql.tables.blobs}. Remove any unique index, ` +
          'constraint or trigger that the app has added to that table: equal bytes can be several blobs.',
      );
    } finally {
      if (!mayHaveRow) await this.storages.discard(contentOf(row));
    }
  }
}
