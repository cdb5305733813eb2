import { Injectable } from '@nestjs/common';
import { markDamaged } from '../../blobs/blob.queries.js';
import { Storages } from '../../blobs/storages.js';
import { Database } from '../../database/database.js';
import type { Counts, VerifyReport } from '../reports.js';
import type { Run } from '../run.js';
import { inspect } from './copier.js';
import { Mirrors } from './mirrors.js';
import {
  deleteVariants,
  findObject,
  nameOf,
  type ObjectFilter,
  type ObjectRow,
  scanObjects,
} from './object.queries.js';
import { describePlace, placesOf } from './places.js';

type Tally = Counts<VerifyReport>;

/** Compares stored bytes with their rows, and repairs what it can. */
@Injectable()
export class Verifier {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly mirrors: Mirrors,
  ) {}

  async verify(run: Run, filter: ObjectFilter): Promise<Tally> {
    if (filter.storage !== undefined) this.storages.get(filter.storage);
    const tally = { checkedBlobs: 0, checkedBytes: 0, repairedBlobs: 0, damagedBlobs: 0, droppedVariants: 0 };
    for await (const objects of run.rowsOf('verifying', scanObjects(this.database.pool, filter))) {
      await run.each(objects, nameOf, (object) =>
        object.kind === 'blob' ? this.verifyBlob(run, object, tally) : this.verifyVariant(run, object, tally),
      );
    }
    return tally;
  }

  private async verifyBlob(run: Run, blob: ObjectRow, tally: Tally): Promise<void> {
    const places = placesOf(this.storages.get(blob.storage));
    const conditions = await Promise.all(
      places.map((place, at) =>
        run.attempt(`${nameOf(blob)} in ${describePlace(blob.storage, at)}`, () =>
          inspect(place, blob, run.signal),
        ),
      ),
    );
    const bad = places.filter((_, at) => conditions[at] === 'missing' || conditions[at] === 'corrupt');
    if (bad.length > 0 && !(await this.isCurrent(blob))) return;
    if (conditions.every((condition) => condition === undefined)) return;
    tally.checkedBlobs++;
    tally.checkedBytes += blob.size;

    const [primary] = conditions;
    const isBadInPrimary = primary === 'missing' || primary === 'corrupt';
    // Mark the blob before the repair, which may fail. The next duplicate then repairs it.
    if (isBadInPrimary && !run.dryRun)
      await run.attempt(nameOf(blob), () => markDamaged(this.database.pool, blob.key, true));
    if (!conditions.includes('good')) {
      if (!isBadInPrimary) return;
      tally.damagedBlobs++;
      run.fail(nameOf(blob), `It is ${primary} in storage "${blob.storage}", and no good copy was found.`);
      return;
    }
    if (bad.length > 0 && (run.dryRun || (await this.mirrors.copy(blob, bad, run.signal))))
      tally.repairedBlobs++;
    if (!run.dryRun && (isBadInPrimary || (primary === 'good' && blob.damaged))) {
      await markDamaged(this.database.pool, blob.key, false);
    }
  }

  private async verifyVariant(run: Run, variant: ObjectRow, tally: Tally): Promise<void> {
    const entry = await this.storages.get(variant.storage).stat(variant.key);
    if (entry?.size === variant.size) return;
    const dropped = run.dryRun ? [] : await deleteVariants(this.database.pool, [variant]);
    for (const object of dropped) await this.storages.discard(object);
    if (run.dryRun || dropped.length > 0) tally.droppedVariants++;
  }

  /** Bytes that were purged or moved since the row was read are not damaged. */
  private async isCurrent({ key, storage }: ObjectRow): Promise<boolean> {
    return (await findObject(this.database.pool, key))?.storage === storage;
  }
}
