import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { publish } from '../../common/diagnostics.js';
import { Database } from '../../database/database.js';
import { Orm } from '../../database/orm.js';
import { retryWhileLocked } from '../../database/retry-while-locked.js';
import { Transactions } from '../../database/transactions.js';
import { Jobs } from '../../jobs/jobs.js';
import { subtractFromUsage } from '../scopes/usage.queries.js';
import { Storages } from '../storages.js';
import { deleteUnneeded, findReleased, lockBlobs, type PurgedBlob } from './purge.queries.js';

const PARALLEL_DELETES = 8;

/** The only place where blobs are deleted. */
@Injectable()
export class BlobCollector {
  constructor(
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly storages: Storages,
    private readonly jobs: Jobs,
  ) {
    jobs.handle('purge', ({ blobIds }) => this.collect(blobIds));
  }

  /** Deletes the given blobs if they are released and nothing needs them. It is safe to call at any time. */
  async collect(blobIds: string[]): Promise<PurgedBlob[]> {
    const purged: PurgedBlob[] = [];
    let remaining = blobIds;
    const attempt = async (): Promise<boolean> => {
      const released = remaining.length > 0 ? await findReleased(this.database.pool, remaining) : [];
      if (released.length === 0) return true;
      const result = await this.purgeUnlocked(released);
      purged.push(...result.purged);
      remaining = released.filter((id) => !result.locked.has(id));
      return remaining.length === 0;
    };

    const transaction = this.orm.ambientTransaction();
    if (!transaction) await retryWhileLocked(attempt);
    // The caller's own transaction may hold the lock, so the retry must wait until that transaction ends.
    else if (!(await attempt()))
      await this.transactions.afterEnd(transaction, () => this.collectLater(remaining));
    return purged;
  }

  async collectLater(blobIds: string[]): Promise<void> {
    if (blobIds.length > 0) await this.jobs.enqueue({ kind: 'purge', blobIds });
  }

  private async purgeUnlocked(ids: string[]): Promise<{ locked: Set<string>; purged: PurgedBlob[] }> {
    const startedAt = performance.now();
    const result = await this.database.pool.transaction(async (sql) => {
      const locked = await lockBlobs(sql, ids, 'skip');
      const purged = await deleteUnneeded(sql, locked);
      await subtractFromUsage(sql, purged);
      return { locked: new Set(locked), purged };
    });
    // The bytes are deleted only after the deletion of the rows has been committed.
    await pLimit(PARALLEL_DELETES).map(result.purged, async (blob) => {
      for (const object of [blob, ...blob.variants]) await this.storages.discard(object);
      publish('purge', startedAt, { blobId: blob.key, storage: blob.storage, size: blob.size });
    });
    return result;
  }
}
