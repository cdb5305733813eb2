import { randomUUID } from 'node:crypto';
import { Injectable, Logger } from '@nestjs/common';
import { publish, timed } from '../../common/diagnostics.js';
import { refusalOf } from '../../database/database-errors.js';
import type { Sql } from '../../database/sql.js';
import { Transactions } from '../../database/transactions.js';
import { Jobs } from '../../jobs/jobs.js';
import { awaitsAnalysis, BlobAnalyzer } from '../blob-analyzer.js';
import { contentOf } from '../blob-reader.js';
import { type BlobIdentity, type BlobRow, markDamaged } from '../blob.queries.js';
import { ObjectIds } from '../object-ids.js';
import type { Hold } from '../retention/holds.js';
import { Storages } from '../storages.js';
import { holdDuplicate, insertHeldBlob } from './ingest.queries.js';
import type { Spool } from './spool.js';

export interface SpooledFile extends BlobIdentity {
  spool: Spool;
  sniffed: boolean;
  analyze: 'inline' | 'later';
}

export interface HeldBlob {
  row: BlobRow;
  hold: Hold;
}

/** Turns spooled bytes into a held blob: the one that has these bytes already, or a new one. */
@Injectable()
export class BlobWriter {
  private readonly logger = new Logger('ActiveBlob');
  private readonly writing = new Map<string, Promise<unknown>>();

  constructor(
    private readonly storages: Storages,
    private readonly analyzer: BlobAnalyzer,
    private readonly jobs: Jobs,
    private readonly transactions: Transactions,
    private readonly ids: ObjectIds,
  ) {}

  async write(sql: Sql, file: SpooledFile): Promise<HeldBlob> {
    const id = randomUUID();
    // Each turn of the loop means that another upload of these bytes got ahead of this one.
    for (;;) {
      const row = (await this.holdDuplicate(sql, file, id)) ?? (await this.storeUnlessRunning(sql, file, id));
      if (row) return { row, hold: { id, blobId: row.id } };
    }
  }

  private async holdDuplicate(sql: Sql, file: SpooledFile, holdId: string): Promise<BlobRow | undefined> {
    const startedAt = performance.now();
    const row = await holdDuplicate(sql, { ...file, holdId });
    if (!row) return undefined;
    publish('dedup', startedAt, { blobId: row.id, storage: row.storage, size: row.size });
    if (row.damaged) await this.heal(sql, row, file.spool);
    return row;
  }

  private async heal(sql: Sql, blob: BlobRow, spool: Spool): Promise<void> {
    const { lagging } = await this.put(blob, spool);
    await markDamaged(sql, blob.id, false);
    if (lagging) await this.storages.catchUp(contentOf(blob));
    this.logger.log(`Blob ${blob.id} was damaged, and a duplicate has healed it.`);
  }

  /** Equal uploads in this process wait for the first, so that the bytes are sent and analysed once. */
  private async storeUnlessRunning(
    sql: Sql,
    file: SpooledFile,
    holdId: string,
  ): Promise<BlobRow | undefined> {
    const key = `${file.sha256} ${file.contentType} ${file.storage}`;
    const running = this.writing.get(key);
    if (running) return running.then(() => undefined);
    const stored = this.store(sql, file, holdId).finally(() => this.writing.delete(key));
    this.writing.set(key, stored);
    return stored;
  }

  private async store(sql: Sql, file: SpooledFile, holdId: string): Promise<BlobRow | undefined> {
    const { spool, sniffed, analyze, ...identity } = file;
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
    const { lagging } = await this.put(blob, spool).finally(() => Promise.resolve(analysis));
    const row = await analysis;

    if (!(await this.insert(sql, row, holdId))) return undefined;
    await this.transactions.afterCommit(sql.ormTransaction, async () => {
      if (lagging) await this.storages.catchUp(contentOf(row));
      if (awaitsAnalysis(row)) await this.jobs.enqueue({ kind: 'analyze', blobId: row.id });
    });
    return row;
  }

  private put(blob: BlobRow, spool: Spool): Promise<{ lagging: boolean }> {
    const details = { blobId: blob.id, storage: blob.storage, size: blob.size };
    return timed('store', details, () =>
      this.storages.put(contentOf(blob), spool.toObject(blob.contentType)),
    );
  }

  private async insert(sql: Sql, row: BlobRow, holdId: string): Promise<boolean> {
    try {
      if (await insertHeldBlob(sql, { ...row, holdId })) return true;
    } catch (error) {
      // After a lost connection the row may be committed all the same, and then it needs its bytes.
      if (refusalOf(error)) await this.storages.discard(contentOf(row));
      throw error;
    }
    await this.storages.discard(contentOf(row));
    return false;
  }
}
