import { Injectable } from '@nestjs/common';
import { stagedIdOf } from '../../blobs/direct/staging.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import type { BlobStorage, StorageEntry } from '../../storage/blob-storage.js';
import { inBatches } from '../batches.js';
import { findObjects, type ObjectRow } from '../copies/object.queries.js';
import { describePlace, placesOf } from '../copies/places.js';
import { lookUpIn, merge } from '../lists/merge.js';
import type { SortedList } from '../lists/sorted-list.js';
import type { Run } from '../run.js';
import { forbidHiddenRows } from '../scan.queries.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import { type Gap, timeLinesOf, widestGap } from './gap.js';
import { findPendingIds } from './upload.queries.js';

interface Listing {
  /** Objects that have a row. */
  known: number;
  /** The keys of our objects that have no row and are old enough to delete. */
  strays: SortedList;
  /** Old staged objects of direct uploads. One can outlive its pending upload after a failed delete or a late PUT. */
  staged: SortedList;
  gap?: Gap;
}

/** What the listing of one folder or bucket showed. */
export interface PlaceSurvey extends Listing {
  place: BlobStorage;
  description: string;
}

interface StorageSurvey {
  places: PlaceSurvey[];
  /** The keys of objects that a primary has and one of its mirrors lacks. */
  unmirrored: SortedList;
}

/** Finds stored objects without a row. A row for any storage counts, because two storages can be the same place. */
@Injectable()
export class Strays {
  constructor(
    private readonly settings: UpkeepSettings,
    private readonly database: Database,
    private readonly ids: ObjectIds,
  ) {}

  /**
   * Changes nothing. A place that cannot be listed is reported as a failure, and none of its objects count as strays.
   */
  async survey(run: Run, olderThan: number): Promise<StorageSurvey> {
    const before = Date.now() - olderThan * 1000;
    const surveys = new Map<BlobStorage, PlaceSurvey>();
    const unmirrored = run.newList();
    for (const [name, storage] of this.settings.storages) {
      const places = placesOf(storage);
      const keysByPlace: (SortedList | undefined)[] = [];
      for (const [at, place] of places.entries()) {
        const keys = run.newList();
        const note = async (rows: ObjectRow[]): Promise<void> => {
          if (places.length === 1) return;
          await keys.add(rows.filter((row) => row.storage === name && !row.damaged).map(({ key }) => key));
        };
        const description = describePlace(name, at);
        const found = await run.attempt(description, () => this.list(run, place, before, note));
        if (found) surveys.set(place, { place, description, ...found });
        keysByPlace.push(found && keys);
      }
      const [primary, ...mirrors] = keysByPlace;
      if (primary)
        await addUnmirrored(
          unmirrored,
          primary,
          mirrors.filter((keys) => keys !== undefined),
        );
    }
    return { places: [...surveys.values()], unmirrored };
  }

  /** Returns the number of deleted objects. */
  async remove(run: Run, { place, description, strays, staged }: PlaceSurvey): Promise<number> {
    let count = 0;
    for await (const batch of inBatches(merge([strays, staged]))) {
      await run.each(
        await this.database.pool.transaction((sql) => withoutRow(sql, batch)),
        (key) => `object ${key} in ${description}`,
        async (key) => {
          if (!run.dryRun) await place.delete(key);
          count++;
        },
      );
      run.advance('deleting strays', batch.length);
    }
    return count;
  }

  private async list(
    run: Run,
    place: BlobStorage,
    before: number,
    note: (rows: ObjectRow[]) => Promise<void>,
  ): Promise<Listing> {
    const [strays, staged, times] = [run.newList(), run.newList(), run.newList()];
    let known = 0;
    for await (const entries of inBatches(place.list())) {
      const rows = await findObjects(this.database.pool, keysOf(entries).filter(isUuid));
      await note([...rows.values()]);
      const withRow = entries.filter(({ key }) => rows.has(key));
      const leftOver = entries.filter(
        ({ key, modifiedAt }) =>
          !rows.has(key) && modifiedAt.getTime() <= before && this.ids.isOurs(stagedIdOf(key) ?? key),
      );
      const unstaged = leftOver.filter(({ key }) => !stagedIdOf(key));
      known += withRow.length;
      await strays.add(keysOf(unstaged));
      await staged.add(keysOf(leftOver).filter((key) => stagedIdOf(key)));
      await times.add([...timeLinesOf(withRow, 'known'), ...timeLinesOf(unstaged, 'stray')]);
      run.advance('listing objects', entries.length);
    }
    return { known, strays, staged, gap: strays.size > 0 ? await widestGap(times) : undefined };
  }
}

function keysOf(entries: StorageEntry[]): string[] {
  return entries.map(({ key }) => key);
}

/** Adds the primary's keys that one of the mirrors lacks. */
async function addUnmirrored(
  unmirrored: SortedList,
  primary: SortedList,
  mirrors: SortedList[],
): Promise<void> {
  const lookUps = mirrors.map(lookUpIn);
  for await (const key of primary) {
    const found = await Promise.all(lookUps.map((has) => has(key)));
    if (found.includes(false)) await unmirrored.add([key]);
  }
}

async function withoutRow(sql: Sql, keys: string[]): Promise<string[]> {
  await forbidHiddenRows(sql);
  const rows = await findObjects(sql, keys.filter(isUuid));
  const pending = await findPendingIds(
    sql,
    keys.flatMap((key) => stagedIdOf(key) ?? []),
  );
  return keys.filter((key) => !rows.has(key) && !pending.has(stagedIdOf(key) ?? ''));
}
