import { Injectable } from '@nestjs/common';
import { BlobCollector } from '../../blobs/retention/blob-collector.js';
import { Database } from '../../database/database.js';
import { inBatches } from '../batches.js';
import type { Counts, PurgeReport } from '../reports.js';
import type { Run } from '../run.js';
import { secondsAgo } from '../scan.queries.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import { groupByBlob, type OrphanList } from './orphan-list.js';
import {
  deleteAttachedUploads,
  cancelOldHolds,
  findBlobStates,
  releaseUnlocked,
  scanUnattached,
  scanUploadedBlobs,
} from './upload.queries.js';

type Purged = Counts<PurgeReport>;
type Swept = Purged & { expiredUploads: number };

/** Finds the blobs that may be unneeded, and passes them to the collector, which decides whether to delete them. */
@Injectable()
export class UnneededBlobs {
  constructor(
    private readonly settings: UpkeepSettings,
    private readonly database: Database,
    private readonly collector: BlobCollector,
  ) {}

  /** Cancels old holds, and collects every released blob. */
  async sweep(run: Run, olderThan: number): Promise<Swept> {
    const { pool } = this.database;
    const heldBefore = await secondsAgo(pool, olderThan);
    const signedBefore = await secondsAgo(pool, this.settings.signedIdExpiresIn);
    const tally = { purgedBlobs: 0, purgedBytes: 0, expiredUploads: 0 };
    for await (const ids of run.rowsOf('purging blobs', scanUploadedBlobs(pool))) {
      tally.expiredUploads += await pool.transaction((sql) => cancelOldHolds(sql, ids, heldBefore));
      await deleteAttachedUploads(pool, ids, signedBefore);
      add(tally, (await run.attempt('released blobs', () => this.collector.collect(ids))) ?? []);
    }
    return tally;
  }

  /** Returns what `sweep` would report after the orphans were removed. */
  async predict(run: Run, olderThan: number, orphans: OrphanList[]): Promise<Swept> {
    const { pool } = this.database;
    const heldBefore = await secondsAgo(pool, olderThan);
    const tally = { purgedBlobs: 0, purgedBytes: 0, expiredUploads: 0 };
    for await (const batch of inBatches(groupByBlob(orphans, this.uploadedBlobs(run)))) {
      const states = await findBlobStates(
        pool,
        batch.map(({ id }) => id),
        heldBefore,
      );
      for (const { id, orphans, purges } of batch) {
        const blob = states.get(id);
        if (!blob) continue;
        tally.expiredUploads += blob.expiredHolds;
        const released = orphans > 0 ? purges : blob.released;
        if (released && !blob.kept && blob.attachments === orphans) add(tally, [blob]);
      }
      run.signal.throwIfAborted();
    }
    return tally;
  }

  /** Unlike the sweep, this also deletes blobs that were detached in order to keep them. */
  async purgeUnattached(run: Run, olderThan: number): Promise<Purged> {
    const { pool } = this.database;
    const time = await secondsAgo(pool, olderThan);
    const tally = { purgedBlobs: 0, purgedBytes: 0 };
    for await (const blobs of run.rowsOf('purging blobs', scanUnattached(pool, time))) {
      const ids = blobs.map(({ id }) => id);
      if (!run.dryRun) {
        await releaseUnlocked(pool, ids);
        await pool.transaction((sql) => cancelOldHolds(sql, ids, time));
      }
      add(tally, run.dryRun ? blobs : await this.collector.collect(ids));
    }
    return tally;
  }

  private async *uploadedBlobs(run: Run): AsyncGenerator<string> {
    for await (const ids of run.rowsOf('purging blobs', scanUploadedBlobs(this.database.pool))) yield* ids;
  }
}

function add(tally: Purged, blobs: { size: number }[]): void {
  tally.purgedBlobs += blobs.length;
  for (const { size } of blobs) tally.purgedBytes += size;
}
