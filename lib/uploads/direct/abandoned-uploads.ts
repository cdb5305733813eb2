import { Injectable } from '@nestjs/common';
import { Staging } from '../../blobs/staging.js';
import { deletePending, type DirectRow, findAbandoned } from '../../blobs/upload.queries.js';
import { Database } from '../../database/database.js';
import { ResumableStore } from '../resumable/resumable-store.js';

/** Removes direct and resumable uploads that were never used. */
@Injectable()
export class AbandonedUploads {
  constructor(
    private readonly database: Database,
    private readonly staging: Staging,
    private readonly resumable: ResumableStore,
  ) {}

  /** `olderThan` is in seconds. Resolves to how many uploads went, or would go. */
  async sweep({ olderThan, dryRun }: { olderThan: number; dryRun: boolean }): Promise<number> {
    const { pool } = this.database;
    let count = 0;
    let page: DirectRow[] = [];
    do {
      page = await findAbandoned(pool, olderThan, page.at(-1)?.id ?? null);
      for (const upload of page) if (dryRun || (await this.remove(upload))) count++;
    } while (page.length > 0);
    return count;
  }

  private async remove(upload: DirectRow): Promise<boolean> {
    if (!(await deletePending(this.database.pool, upload.id))) return false;
    await (upload.direct.resumable ? this.resumable : this.staging).discard(upload);
    return true;
  }
}
