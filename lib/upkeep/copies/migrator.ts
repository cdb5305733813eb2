import { Injectable } from '@nestjs/common';
import { markDamaged } from '../../blobs/blob.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import type { Scope } from '../../blobs/scopes/scope.js';
import { Storages } from '../../blobs/storages.js';
import { ActiveBlobError } from '../../common/errors.js';
import { LOCK_NOT_AVAILABLE, refusalOf } from '../../database/database-errors.js';
import { Database } from '../../database/database.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import type { Counts, MigrateReport } from '../reports.js';
import type { Run } from '../run.js';
import { Copier } from './copier.js';
import { Mirrors } from './mirrors.js';
import {
  deleteVariants,
  findObject,
  moveRow,
  nameOf,
  type ObjectRow,
  scanObjects,
} from './object.queries.js';
import { separateSources, placesOf, readsThrough } from './places.js';
import { SourceCleaner } from './source-cleaner.js';

const UNIQUE_VIOLATION = '23505';
/**
 * Errors worth a retry: a unique violation, when the same content has just reached the target, and a lock timeout, when
 * the app held a lock too long.
 */
const RETRYABLE_ERRORS = [UNIQUE_VIOLATION, LOCK_NOT_AVAILABLE];
const TRIES = 3;

interface Migration {
  from: string;
  to: string;
  wait: number;
  allowPublic: boolean;
  scope?: Scope;
}

/**
 * Moves objects between storages. It copies each one, reads it back, updates its row, and only then deletes the source.
 */
@Injectable()
export class Migrator {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly copier: Copier,
    private readonly mirrors: Mirrors,
    private readonly cleaner: SourceCleaner,
    private readonly ids: ObjectIds,
  ) {}

  async migrate(run: Run, migration: Migration): Promise<Counts<MigrateReport>> {
    this.check(migration);
    const { from, to, wait, scope } = migration;
    const filter = { storage: from, scope };
    const tally = { movedBlobs: 0, movedVariants: 0, movedBytes: 0, deletedObjects: 0, mirroredObjects: 0 };
    if (from === to) return { ...tally, mirroredObjects: await this.mirrors.fill(run, filter) };

    const toEmpty = run.dryRun ? [] : await this.placesToEmpty(migration);
    const moved = run.newList();
    for await (const objects of run.rowsOf('moving', scanObjects(this.database.pool, filter))) {
      const keys: string[] = [];
      await run.each(objects, nameOf, async (object) => {
        if (!run.dryRun && !(await this.move(run, object, to))) return;
        if (toEmpty.length > 0) keys.push(object.key);
        tally[object.kind === 'blob' ? 'movedBlobs' : 'movedVariants']++;
        tally.movedBytes += object.size;
      });
      await moved.add(keys);
    }

    const cleaning = { from, to, moved, notBefore: Date.now() + wait * 1000 };
    for (const place of toEmpty) tally.deletedObjects += await this.cleaner.clean(run, place, cleaning);
    return tally;
  }

  private check({ from, to, allowPublic }: Migration): void {
    if (from === to && placesOf(this.storages.get(from)).length === 1) {
      throw new ActiveBlobError(
        'misused',
        `"from" and "to" are both "${from}", which has no mirror to fill.`,
      );
    }
    const isPublic = (name: string): boolean =>
      placesOf(this.storages.get(name)).some((place) => place.publicUrl?.('any') !== undefined);
    const [fromPublic, toPublic] = [isPublic(from), isPublic(to)];
    if (fromPublic || !toPublic || allowPublic) return;
    throw new ActiveBlobError(
      'misused',
      `Storage "${from}" is private and "${to}" is public, so anyone with a file's URL could read it for good. ` +
        'If that is what you want, set "allowPublic" (--allow-public).',
    );
  }

  private async placesToEmpty({ from, to }: Migration): Promise<BlobStorage[]> {
    const targets = placesOf(this.storages.get(to));
    const sources = await separateSources(targets, placesOf(this.storages.get(from)), this.ids.create());
    for (const source of sources) {
      if (!(await readsThrough(targets, source, this.ids.create()))) continue;
      throw new ActiveBlobError(
        'misconfigured',
        `Storage "${to}" reads from the source when it lacks a file, so its copies cannot be checked. ` +
          `Remove its fallback or its links to "${from}": each file is read from the storage that its row names.`,
      );
    }
    return sources;
  }

  private async move(run: Run, object: ObjectRow, to: string): Promise<boolean> {
    const targets = placesOf(this.storages.get(to));
    // The only good copy may be one that an earlier run left in the target.
    const sources = [...placesOf(this.storages.get(object.storage)), ...targets];
    const copied = await this.copier.copy(object, sources, targets, run.signal);
    run.signal.throwIfAborted();
    if (copied && (await this.repoint(object, to))) return true;

    if (!(await findObject(this.database.pool, object.key))) {
      await this.storages.discard({ storage: to, key: object.key });
    } else if (!copied && object.kind === 'variant') {
      for (const variant of await deleteVariants(this.database.pool, [object]))
        await this.storages.discard(variant);
    } else if (!copied) {
      await markDamaged(this.database.pool, object.key, true);
      run.fail(nameOf(object), `It is missing or corrupt in storage "${object.storage}", and was not moved.`);
    }
    return false;
  }

  private async repoint(object: ObjectRow, to: string): Promise<boolean> {
    const { pool } = this.database;
    for (let tries = 1; ; tries++) {
      try {
        return await pool.transaction((sql) => moveRow(sql, object, to, pool.waitsForLocks));
      } catch (error) {
        if (tries === TRIES || !RETRYABLE_ERRORS.includes(refusalOf(error) ?? '')) throw error;
      }
    }
  }
}
