import { Injectable } from '@nestjs/common';
import { Storages } from '../../blobs/storages.js';
import { ActiveBlobError } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import { Jobs } from '../../jobs/jobs.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import type { Run } from '../run.js';
import { Copier } from './copier.js';
import { findObject, nameOf, type ObjectFilter, type ObjectRow, scanObjects } from './object.queries.js';
import { placesOf } from './places.js';

/** Gives mirrors the objects that they missed. */
@Injectable()
export class Mirrors {
  constructor(
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly copier: Copier,
    jobs: Jobs,
  ) {
    jobs.handle('mirror', async ({ key }) => {
      const object = await findObject(database.pool, key);
      // Read every mirror, because one that missed the repair of a blob has the old bytes, possibly of the right size.
      if (object) await this.copy(object, this.mirrorsOf(object));
    });
  }

  /** Resolves to how many objects were copied. */
  async fill(run: Run, filter: ObjectFilter): Promise<number> {
    let copied = 0;
    for await (const objects of run.rowsOf('filling mirrors', scanObjects(this.database.pool, filter))) {
      copied += await this.copyMissing(run, objects);
    }
    return copied;
  }

  /** Copies objects to the mirrors that lack them, or have them in another size. */
  async copyMissing(run: Run, objects: ObjectRow[]): Promise<number> {
    let copied = 0;
    await run.each(objects, nameOf, async (object) => {
      const mirrors = this.mirrorsOf(object);
      const entries = await Promise.all(mirrors.map((mirror) => mirror.stat(object.key)));
      const lacking = mirrors.filter((_, at) => entries[at]?.size !== object.size);
      if (lacking.length > 0 && (run.dryRun || (await this.copy(object, lacking, run.signal)))) copied++;
    });
    return copied;
  }

  /** Copies an object within its storage. Returns false if the object was purged or moved meanwhile. */
  async copy(object: ObjectRow, targets: BlobStorage[], signal?: AbortSignal): Promise<boolean> {
    const copied = await this.copier.copy(
      object,
      placesOf(this.storages.get(object.storage)),
      targets,
      signal,
    );
    const current = await findObject(this.database.pool, object.key);
    if (!current) await this.storages.discard(object);
    if (current?.storage !== object.storage) return false;
    if (copied) return true;
    throw new ActiveBlobError(
      'storage_failed',
      `Storage "${object.storage}" has no good copy of ${object.key}.`,
    );
  }

  private mirrorsOf({ storage }: ObjectRow): BlobStorage[] {
    return placesOf(this.storages.get(storage)).slice(1);
  }
}
