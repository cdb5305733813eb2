import { Injectable } from '@nestjs/common';
import { Staging } from '../../blobs/staging.js';
import { deletePending, type DirectRow, findAbandoned, findDirect } from '../../blobs/upload.queries.js';
import { Database } from '../../database/database.js';
import { Settings } from '../../options/settings.js';
import { ResumableStore } from '../resumable/resumable-store.js';

/** Removes direct and resumable uploads that were never used. */
@Injectable()
export class AbandonedUploads {
  constructor(
    private readonly settings: Settings,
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
    return count + (this.settings.directUploads ? await this.sweepLeftovers(olderThan, dryRun) : 0);
  }

  /** A cloud storage takes a PUT until its URL expires, also one that comes after the upload was used. */
  private async sweepLeftovers(olderThan: number, dryRun: boolean): Promise<number> {
    const seen = new Set<string>();
    for (const name of this.settings.storages.keys()) {
      for await (const staged of this.staging.list(name, Date.now() - olderThan * 1000)) {
        if ((await findDirect(this.database.pool, staged.id))?.state === 'pending') continue;
        if (!dryRun) await this.staging.discard(staged);
        seen.add(staged.id);
      }
    }
    return seen.size;
  }

  private async remove(upload: DirectRow): Promise<boolean> {
    if (!(await deletePending(this.database.pool, upload.id))) return false;
    await (upload.direct.resumable ? this.resumable : this.staging).discard(upload);
    return true;
  }
}
