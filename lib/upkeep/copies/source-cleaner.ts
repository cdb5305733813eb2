import { Injectable } from '@nestjs/common';
import { Storages } from '../../blobs/storages.js';
import { ActiveBlobError } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { inBatches } from '../batches.js';
import { lookUpIn } from '../lists/merge.js';
import type { SortedList } from '../lists/sorted-list.js';
import type { Run } from '../run.js';
import { sleepUntil } from '../sleep.js';
import { Copier } from './copier.js';
import { findObjects, type ObjectRow } from './object.queries.js';
import { isSameFile, placesOf } from './places.js';

interface Cleaning {
  from: string;
  to: string;
  /** The keys that this run has moved, and so verified. */
  moved: SortedList;
  /** The time at which the source's last signed URL for these keys expires. */
  notBefore: number;
}

interface Listing {
  keys: SortedList;
  /** The keys whose rows name the target storage. */
  inTarget: SortedList;
}

/** The last step of a migration. It lists the source, so it also finds what an interrupted run has left. */
@Injectable()
export class SourceCleaner {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly copier: Copier,
  ) {}

  /** Returns the number of deleted objects. `place` must not be one of the target's places. */
  async clean(run: Run, place: BlobStorage, cleaning: Cleaning): Promise<number> {
    const listed = await run.attempt(`storage "${cleaning.from}"`, () => this.list(run, place, cleaning.to));
    if (!listed) return 0;

    let deleted = 0;
    for await (const batch of inBatches(objectsToDelete(listed, cleaning.moved))) {
      if (Date.now() < cleaning.notBefore) run.advance('waiting for signed URLs to end', 0);
      await sleepUntil(cleaning.notBefore, { signal: run.signal });
      const rows = await findObjects(
        this.database.pool,
        batch.map(({ key }) => key),
      );
      await run.each(
        batch,
        ({ key }) => `object ${key}`,
        async ({ key, isMoved }) => {
          const row = rows.get(key);
          if (row && row.storage !== cleaning.to) return;
          if (row) await this.confirm(run, row, place, isMoved);
          run.signal.throwIfAborted();
          await place.delete(key);
          deleted++;
        },
      );
      run.advance('deleting from the source', batch.length);
    }
    return deleted;
  }

  private async list(run: Run, place: BlobStorage, to: string): Promise<Listing> {
    const listing = { keys: run.newList(), inTarget: run.newList() };
    for await (const entries of inBatches(place.list())) {
      const keys = entries.map(({ key }) => key).filter(isUuid);
      const rows = await findObjects(this.database.pool, keys);
      await listing.keys.add(keys);
      await listing.inTarget.add(keys.filter((key) => rows.get(key)?.storage === to));
      run.advance('listing the source', entries.length);
    }
    return listing;
  }

  /** Makes sure that the target still has a good copy. A copy that this run has verified is not read again. */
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

/** Lists the objects to delete from the source. An object that this run has moved may no longer have a row. */
async function* objectsToDelete(
  listing: Listing,
  moved: SortedList,
): AsyncGenerator<{ key: string; isMoved: boolean }> {
  const [wasMoved, isInTarget] = [lookUpIn(moved), lookUpIn(listing.inTarget)];
  for await (const key of listing.keys) {
    const isMoved = await wasMoved(key);
    if (isMoved || (await isInTarget(key))) yield { key, isMoved };
  }
}

async function allHave(places: BlobStorage[], { key, size }: ObjectRow): Promise<boolean> {
  const entries = await Promise.all(places.map((place) => place.stat(key)));
  return entries.every((entry) => entry?.size === size);
}
