import { Injectable } from '@nestjs/common';
import { RecordTables } from '../attachments/record-tables.js';
import type { Slot } from '../attachments/slot.js';
import { Storages } from '../blobs/storages.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import { withFocus } from '../transforms/focus.js';
import { isTranscode, type Transform } from '../transforms/transform.js';
import { Presenter } from '../urls/presenter.js';
import { variantDigestOf } from '../variants/output-format.js';
import { Variants } from '../variants/variants.js';
import { deleteVariants } from './copies/object.queries.js';
import type { Counts, DropVariantsReport, MakeVariantsReport } from './reports.js';
import type { Run } from './run.js';
import { secondsAgo } from './scan.queries.js';
import { type AttachedBlob, scanAttachedBlobs, scanVariants } from './variant.queries.js';

type Made = Counts<MakeVariantsReport>;
type Wanted = (slot: Slot) => Transform[];

/** Makes the variants that slots name, and drops stored ones. */
@Injectable()
export class BatchVariants {
  constructor(
    private readonly database: Database,
    private readonly recordTables: RecordTables,
    private readonly storages: Storages,
    private readonly variants: Variants,
    private readonly presenter: Presenter,
  ) {}

  /** Skips the variants that failed before, because otherwise every sweep would try them again. */
  makePreprocessed(run: Run): Promise<Made> {
    return this.make(run, (slot) => slot.preprocessed, false);
  }

  async makeNamed(run: Run, name?: string): Promise<Made> {
    const names = new Set(this.slots().flatMap((slot) => [...slot.variants.keys()]));
    if (name !== undefined && !names.has(name)) {
      const known = [...names].join(', ') || 'none';
      throw new ActiveBlobError(
        'misused',
        `No slot has a variant named "${name}". The slots have: ${known}.`,
      );
    }
    const wanted: Wanted = (slot) =>
      [...slot.variants].filter(([own]) => own === (name ?? own)).map(([, transform]) => transform);
    return this.make(run, wanted, true);
  }

  async drop(run: Run, olderThan: number): Promise<Counts<DropVariantsReport>> {
    const { pool } = this.database;
    const tally = { droppedVariants: 0, droppedBytes: 0 };
    for await (const rows of run.rowsOf(
      'dropping variants',
      scanVariants(pool, await secondsAgo(pool, olderThan)),
    )) {
      const dropped = run.dryRun ? rows.filter(({ stored }) => stored) : await deleteVariants(pool, rows);
      await run.each(
        dropped,
        ({ key }) => `variant ${key}`,
        async ({ storage, key, size }) => {
          if (!run.dryRun) await this.storages.get(storage).delete(key);
          tally.droppedVariants++;
          tally.droppedBytes += size;
        },
      );
    }
    return tally;
  }

  private async make(run: Run, wanted: Wanted, retry: boolean): Promise<Made> {
    const slotNames = this.slots().flatMap((slot) => (wanted(slot).length > 0 ? slot.name : []));
    let madeVariants = 0;
    if (slotNames.length === 0) return { madeVariants };
    for await (const blobs of run.rowsOf(
      'making variants',
      scanAttachedBlobs(this.database.pool, slotNames),
    )) {
      await run.each(
        blobs.flatMap((blob) => this.missing(blob, wanted, retry).map((transform) => ({ blob, transform }))),
        ({ blob }) => `blob ${blob.id}`,
        async ({ blob, transform }) => {
          try {
            // A transcode is too slow to finish after the run was stopped.
            const left = isTranscode(transform) ? run.signal : undefined;
            if (!run.dryRun)
              await this.variants.ensure(blob, transform, undefined, { kind: 'background', left });
            madeVariants++;
          } catch (error) {
            if (!hasCode(error, 'not_found', 'not_representable')) throw error;
          }
        },
      );
    }
    return { madeVariants };
  }

  private missing(blob: AttachedBlob, wanted: Wanted, retry: boolean): Transform[] {
    const transforms = blob.slots.flatMap((address) => {
      const slot = this.recordTables.slotAt(address);
      return slot ? wanted(slot).map((transform) => withFocus(transform, address.metadata)) : [];
    });
    const missing = new Map<string, Transform>();
    for (const transform of transforms) {
      if (this.presenter.whyNoVariant(blob, transform) !== undefined) continue;
      const digest = variantDigestOf(blob, transform);
      const made = blob.variants[digest];
      if (made === undefined || (retry && !made)) missing.set(digest, transform);
    }
    return [...missing.values()];
  }

  private slots(): Slot[] {
    return [...this.recordTables.roots.values()].flat();
  }
}
