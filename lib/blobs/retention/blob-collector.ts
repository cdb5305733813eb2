import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { publish } from '../../common/diagnostics.js';
import { refusalOf } from '../../database/database-errors.js';
import { Database } from '../../database/database.js';
import { Jobs } from '../../jobs/jobs.js';
import { Storages } from '../storages.js';
import { deleteUnneeded, findReleased, lockBlobs, type PurgedBlob } from './purge.queries.js';

const LOCK_NOT_AVAILABLE = '55P03';
const PARALLEL_DELETES = 8;

/** The only place where blobs are deleted. */
@Injectable()
export class BlobCollector {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly jobs: Jobs,
  ) {
    jobs.handle('purge', ({ blobIds }) => this.collect(blobIds));
  }

  /** Deletes those of the blobs that are released and that nothing needs. Safe to call at any time. */
  async collect(blobIds: string[]): Promise<PurgedBlob[]> {
    if (blobIds.length === 0) return [];
    const released = await findReleased(this.database.pool, blobIds);
    if (released.length === 0) return [];

    const { locked, purged } = await this.purge(released, 'skip');
    // Waiting for one lock while holding others could deadlock with the app's transactions.
    for (const busy of released.filter((id) => !locked.has(id))) {
      try {
        purged.push(...(await this.purge([busy], 'wait')).purged);
      } catch (error) {
        if (refusalOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      }
    }
    return purged;
  }

  async collectLater(blobIds: string[]): Promise<void> {
    if (blobIds.length > 0) await this.jobs.enqueue({ kind: 'purge', blobIds });
  }

  private async purge(
    ids: string[],
    mode: 'skip' | 'wait',
  ): Promise<{ locked: Set<string>; purged: PurgedBlob[] }> {
    const startedAt = performance.now();
    const result = await this.database.pool.transaction(async (sql) => {
      const locked = await lockBlobs(sql, ids, mode);
      return { locked: new Set(locked), purged: await deleteUnneeded(sql, locked) };
    });
    // Only now that the rows are gone for sure.
    await pLimit(PARALLEL_DELETES).map(result.purged, async (blob) => {
      for (const object of [blob, ...blob.variants]) await this.storages.discard(object);
      publish('purge', startedAt, { blobId: blob.key, storage: blob.storage, size: blob.size });
    });
    return result;
  }
}
