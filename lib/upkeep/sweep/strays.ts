import { Injectable } from '@nestjs/common';
import { stagedIdOf } from '../../blobs/direct/staging.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { inBatches } from '../batches.js';
import { findObjects, type ObjectRow } from '../copies/object.queries.js';
import { describePlace, placesOf } from '../copies/places.js';
import type { Run } from '../run.js';
import { forbidHiddenRows } from '../scan.queries.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import { type Gap, widestGap } from './gap.js';
import { findPendingIds } from './upload.queries.js';

interface Listing {
  /** Objects that have a row. */
  known: number;
  /** The keys of our objects that have none, and are old enough to go. */
  strays: string[];
  /** Old objects of direct uploads. A failed delete, or a PUT after the attach, leaves one that is not pending. */
  staged: string[];
  gap?: Gap;
}

/** What the listing of one folder or bucket showed. */
export interface PlaceSurvey extends Listing {
  place: BlobStorage;
  description: string;
}

export interface StorageSurvey {
  places: PlaceSurvey[];
  /** The keys of objects that a primary has and one of its mirrors lacks. */
  unmirrored: string[];
}

/** Stored objects without a row. The row may name any storage, since two names can be one place. */
@Injectable()
export class Strays {
  constructor(
    private readonly settings: UpkeepSettings,
    private readonly database: Database,
    private readonly ids: ObjectIds,
  ) {}

  /** Changes nothing. A place that cannot be listed is a failure, and has no strays. */
  async survey(run: Run, olderThan: number): Promise<StorageSurvey> {
    const before = Date.now() - olderThan * 1000;
    const surveys = new Map<BlobStorage, PlaceSurvey>();
    const unmirrored: string[] = [];
    for (const [name, storage] of this.settings.storages) {
      const mirrored: Set<string>[] = [];
      // The primary comes last, so that its keys need not be kept.
      for (const [at, place] of [...placesOf(storage).entries()].reverse()) {
        const keys = new Set<string>();
        const note = ({ key, storage, damaged }: ObjectRow): void => {
          if (storage !== name || damaged) return;
          if (at > 0) keys.add(key);
          else if (mirrored.some((mirror) => !mirror.has(key))) unmirrored.push(key);
        };
        const description = describePlace(name, at);
        const found = await run.attempt(description, () => this.list(run, place, before, note));
        if (!found) continue;
        surveys.set(place, { place, description, ...found });
        mirrored.push(keys);
      }
    }
    return { places: [...surveys.values()], unmirrored };
  }

  /** Resolves to how many objects went. */
  async remove(run: Run, { place, description, strays, staged }: PlaceSurvey): Promise<number> {
    let count = 0;
    for await (const batch of inBatches([...strays, ...staged])) {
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
    note: (row: ObjectRow) => void,
  ): Promise<Listing> {
    const strays: string[] = [];
    const staged: string[] = [];
    const knownTimes: number[] = [];
    const strayTimes: number[] = [];
    for await (const entries of inBatches(place.list())) {
      const rows = await findObjects(this.database.pool, entries.map(({ key }) => key).filter(isUuid));
      for (const row of rows.values()) note(row);
      for (const { key, modifiedAt } of entries) {
        const time = modifiedAt.getTime();
        if (rows.has(key)) knownTimes.push(time);
        if (rows.has(key) || !(time <= before)) continue;
        const stagedId = stagedIdOf(key);
        if (!this.ids.isOurs(stagedId ?? key)) continue;
        if (stagedId) {
          staged.push(key);
        } else {
          strays.push(key);
          strayTimes.push(time);
        }
      }
      run.advance('listing objects', entries.length);
    }
    return { known: knownTimes.length, strays, staged, gap: widestGap(knownTimes, strayTimes) };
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
