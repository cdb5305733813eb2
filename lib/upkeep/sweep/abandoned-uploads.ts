import { Injectable } from '@nestjs/common';
import { Staging } from '../../blobs/direct/staging.js';
import { deletePending, type DirectRow } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { Database } from '../../database/database.js';
import { ResumableStore } from '../../uploads/resumable/resumable-store.js';
import type { Run } from '../run.js';
import { secondsAgo } from '../scan.queries.js';
import { removeOldFiles } from './spool-files.js';
import { findPendingIds, scanAbandoned } from './upload.queries.js';

/** Removes direct and resumable uploads that were never used. */
@Injectable()
export class AbandonedUploads {
  constructor(
    private readonly database: Database,
    private readonly staging: Staging,
    private readonly resumable: ResumableStore,
    private readonly ids: ObjectIds,
  ) {}

  /** Returns the number of removed uploads. */
  async remove(run: Run, olderThan: number): Promise<number> {
    const { pool } = this.database;
    const abandoned = scanAbandoned(pool, await secondsAgo(pool, olderThan));
    let count = 0;
    for await (const uploads of run.rowsOf('removing abandoned uploads', abandoned)) {
      await run.each(
        uploads,
        ({ id }) => `upload ${id}`,
        async (upload) => {
          if (run.dryRun || (await this.removeOne(upload))) count++;
        },
      );
    }
    return count;
  }

  /**
   * Removes leftover files of the default tus store. They remain when a process is killed, or when another instance has
   * swept their rows.
   */
  removeLeftovers(run: Run, olderThan: number): Promise<number> {
    const idOf = (name: string): string => name.replace(/\.json$/, '');
    return removeOldFiles(run, this.resumable.folder, olderThan, async (names) => {
      const ours = names.filter((name) => this.ids.isOurs(idOf(name)));
      const pending = await findPendingIds(this.database.pool, ours.map(idOf));
      return ours.filter((name) => !pending.has(idOf(name)));
    });
  }

  private async removeOne(upload: DirectRow): Promise<boolean> {
    if (!(await deletePending(this.database.pool, upload.id))) return false;
    await (upload.direct.resumable ? this.resumable : this.staging).discard(upload);
    return true;
  }
}
