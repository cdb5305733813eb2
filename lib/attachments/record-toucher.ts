import { type EntityManager, OptimisticLockError, TransactionContext, Utils, wrap } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import type { Sql } from '../database/sql.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import { recordFilter } from './attachment-filter.js';
import { addressOf } from './attachment-loader.js';
import { Attachment } from './attachment.entity.js';
import { findAttachment, findInSlots, type SlotAddress, slotKey } from './attachment.queries.js';
import { forceUpdates } from './forced-update.js';
import { PendingChanges } from './pending-changes.js';
import { type RecordTable, RecordTables } from './record-tables.js';
import { changesFiles, planChange } from './slot-change.js';
import { slotsOfRecord } from './slot.decorators.js';

/** A record's version and the columns that an update changed, as they were before and after it. */
type Touch = Record<'before' | 'after', { version: unknown; columns: Record<string, unknown> }>;

/** Updates a record when the files of one of its slots with `touch: true` change. */
@Injectable()
export class RecordToucher {
  private readonly forced = new WeakSet<object>();
  private anySlotTouches?: boolean;

  constructor(
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly recordTables: RecordTables,
    private readonly pending: PendingChanges,
  ) {}

  /** Adds the updates to the running flush. `records` are those that it may save. Call it in `onFlush`. */
  async addToFlush(em: EntityManager, records: object[]): Promise<void> {
    this.anySlotTouches ??= [...this.recordTables.roots.values()].flat().some(({ touch }) => touch);
    if (!this.anySlotTouches) return;
    const changeSets = em.getUnitOfWork(false).getChangeSets();
    const written = new Set<object>(changeSets.map(({ entity }) => entity));
    const unwritten = records.filter((record) => !written.has(record));
    const attachments = [...written].filter((entity) => entity instanceof Attachment);

    const touched = new Set([
      ...unwritten.filter((record) => this.forced.delete(record)),
      ...(await this.withChangedFiles(em, unwritten)),
      ...(await this.recordsOf(em, attachments, records)).filter((record) => !written.has(record)),
    ]);
    for (const record of touched) {
      if (!wrap(record).isInitialized())
        await wrap(record).init({ filters: false, populate: false as never });
    }
    forceUpdates(em, touched);
  }

  /**
   * Updates the record's row at once, in the transaction of `sql`, which must have locked the row. A fork flushes a copy
   * of the record, so that the caller's unsaved changes stay unsaved.
   */
  async touchNow(em: EntityManager, sql: Sql, record: object): Promise<Touch | undefined> {
    const located = this.recordTables.locate(record);
    const fork = em.fork({ disableContextResolution: true });
    fork.setTransactionContext(sql.ormTransaction);
    const copy = located && (await findRecord(fork, located.recordTable, located.recordId));
    if (!copy) return undefined;
    const [seen, version] = [versionOf(record), versionOf(copy)];
    if (seen !== undefined && !Utils.equals(seen, version)) throw OptimisticLockError.lockFailed(record);

    const comparator = em.getComparator();
    const before = comparator.prepareEntity(copy) as Record<string, unknown>;
    this.forced.add(copy);
    await TransactionContext.create(fork, () => fork.flush());
    const changed = Object.entries(comparator.prepareEntity(copy)).filter(
      ([name, value]) => !Utils.equals(value, before[name]),
    );
    return {
      before: { version, columns: Object.fromEntries(changed.map(([name]) => [name, before[name]])) },
      after: { version: versionOf(copy), columns: Object.fromEntries(changed) },
    };
  }

  /** Shows the result of `touchNow` on the caller's record, until the running transaction rolls back. */
  show(em: EntityManager, record: object, { before, after }: Touch): void {
    if (!wrap(record).isInitialized()) return;
    const meta = wrap(record, true).__meta;
    const merge = ({ version, columns }: Touch['after']): void => {
      em.getEntityFactory().mergeData(meta, record, columns, { initialized: true, convertCustomTypes: true });
      if (version !== undefined) Object.assign(record, { [meta.versionProperty]: version });
    };
    merge(after);
    this.transactions.afterRollback(runningTransaction(em), () => merge(before));
  }

  private async withChangedFiles(em: EntityManager, records: object[]): Promise<object[]> {
    const targets = records.flatMap((record) =>
      [...(this.pending.of(record) ?? [])].flatMap(([slot, change]) => {
        const located = slot.touch && this.recordTables.locate(record);
        return located ? { record, slot, change, address: addressOf(located, slot) } : [];
      }),
    );
    const bySlot = await findInSlots(
      this.database.of(em),
      targets.map(({ address }) => address),
    );
    return targets.flatMap(({ record, slot, change, address }) => {
      const rows = bySlot.get(slotKey(address)) ?? [];
      return changesFiles(planChange(change, slot, address, rows), rows) ? [record] : [];
    });
  }

  /** The records to touch for attachments that the app has edited or removed as entities. */
  private async recordsOf(em: EntityManager, attachments: Attachment[], known: object[]): Promise<object[]> {
    if (attachments.length === 0) return [];
    // A known record is not found again, because that would replace the version that the app has seen.
    const bySlot = new Map(known.flatMap((record) => this.touchingSlotsOf(record)));
    const records: object[] = [];
    for (const attachment of attachments) {
      const address: SlotAddress | undefined = attachment.recordId
        ? attachment
        : (await findAttachment(this.database.of(em), attachment.id))?.attachment;
      if (!address) continue;
      const recordTable = !bySlot.has(slotKey(address)) && this.recordTables.touchedAt(address);
      const found = recordTable && (await findRecord(em, recordTable, address.recordId));
      if (found) for (const [key] of this.touchingSlotsOf(found)) bySlot.set(key, found);
      const record = bySlot.get(slotKey(address));
      if (record) records.push(record);
    }
    return records;
  }

  private touchingSlotsOf(record: object): [key: string, record: object][] {
    const slots = slotsOfRecord(record).filter(({ touch }) => touch);
    const located = slots.length > 0 && this.recordTables.locate(record);
    return located ? slots.map((slot) => [slotKey(addressOf(located, slot)), record]) : [];
  }
}

function findRecord(em: EntityManager, recordTable: RecordTable, recordId: string): Promise<object | null> {
  const options = { schema: recordTable.schema, filters: false, populate: false as never, cache: false };
  return em.findOne<object>(recordTable.entity, recordFilter(recordTable, recordId), {
    ...options,
    disableIdentityMap: false,
    connectionType: 'write',
  });
}

function versionOf(record: object): unknown {
  return (record as Record<string, unknown>)[wrap(record, true).__meta.versionProperty];
}
