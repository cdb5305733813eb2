import { Injectable } from '@nestjs/common';
import { Storages } from '../../blobs/storages.js';
import { ActiveBlobError } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { inBatches } from '../batches.js';
import type { Run } from '../run.js';
import { sleepUntil } from '../sleep.js';
import { Copier } from './copier.js';
import { findObjects, type ObjectRow } from './object.queries.js';
import { isSameFile, placesOf } from './places.js';

export interface Cleaning {
  from: string;
  to: string;
  /** The keys that this run has moved, and so verified. */
  moved: ReadonlySet<string>;
  /** When the last URL that the source has signed for them ends. */
  notBefore: number;
}

/** The last step of a migration. It lists the source, so it also finds what an interrupted run has left. */
@Injectable()
export class SourceCleaner {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly copier: Copier,
  ) {}

  /** Resolves to how many objects were deleted. `place` must be none of the target's. */
  async clean(run: Run, place: BlobStorage, cleaning: Cleaning): Promise<number> {
    const keys = await run.attempt(`storage "${cleaning.from}"`, () => this.findLeft(run, place, cleaning));
    if (!keys?.length) return 0;
    if (Date.now() < cleaning.notBefore) run.advance('waiting for signed URLs to end', 0);
    await sleepUntil(cleaning.notBefore, { signal: run.signal });

    let deleted = 0;
    for await (const batch of inBatches(keys)) {
      const rows = await findObjects(this.database.pool, batch);
      await run.each(
        batch,
        (key) => `object ${key}`,
        async (key) => {
          const row = rows.get(key);
          if (row && row.storage !== cleaning.to) return;
          if (row) await this.confirm(run, row, place, cleaning.moved.has(key));
          run.signal.throwIfAborted();
          await place.delete(key);
          deleted++;
        },
      );
      run.advance('deleting from the source', batch.length);
    }
    return deleted;
  }

  private async findLeft(run: Run, place: BlobStorage, { to, moved }: Cleaning): Promise<string[]> {
    const left: string[] = [];
    for await (const entries of inBatches(place.list())) {
      const keys = entries.map(({ key }) => key).filter(isUuid);
      const rows = await findObjects(this.database.pool, keys);
      left.push(...keys.filter((key) => moved.has(key) || rows.get(key)?.storage === to));
      run.advance('listing the source', entries.length);
    }
    return left;
  }

  /** The target's copy may have been lost since it was made. One that this run has verified is not read again. */
  private async confirm(run: Run, row: ObjectRow, source: BlobStorage, verified: boolean): Promise<void> {
    const targets = placesOf(this.storages.get(row.storage));
    for (const target of targets) {
      if (!(await isSameFile(row.key, target, source))) continue;
      throw new ActiveBlobError(
        'misconfigured',
        "The target has no copy, only a symbolic link to the source's file or to its folder. " +
          'Remove that link, and nothing inside a linked folder, and migrate again.',
      );
    }
    if (verified && (await allHave(targets, row))) return;
    if (await this.copier.copy(row, [...targets, source], targets, run.signal)) return;
    throw new ActiveBlobError('storage_failed', 'Neither storage has a good copy, so both were left alone.');
  }
}

async function allHave(places: BlobStorage[], { key, size }: ObjectRow): Promise<boolean> {
  const entries = await Promise.all(places.map((place) => place.stat(key)));
  return entries.every((entry) => entry?.size === size);
}
