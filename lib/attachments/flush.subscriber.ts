import type {
  EntityManager,
  EventArgs,
  EventSubscriber,
  FlushEventArgs,
  TransactionEventArgs,
} from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { BlobCollector } from '../blobs/retention/blob-collector.js';
import { Database } from '../database/database.js';
import { Orm } from '../database/orm.js';
import type { Sql } from '../database/sql.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import { Jobs } from '../jobs/jobs.js';
import { withFocus } from '../transforms/focus.js';
import { AssignedUploads } from './assigned-uploads.js';
import { AttachmentEntities } from './attachment-entities.js';
import { Attachment } from './attachment.entity.js';
import { findAttachment } from './attachment.queries.js';
import { DeletedRecords } from './deleted-records.js';
import { PendingChanges } from './pending-changes.js';
import { formerKeyOf, recordIdOf } from './record-key.js';
import { RecordTables } from './record-tables.js';
import { RecordToucher } from './record-toucher.js';
import { readSlot, writeSlot } from './slot-property.js';
import { type ChangedSlot, type Flushed, SlotWriter, type Written } from './slot-writer.js';
import { slotsOfRecord } from './slot.decorators.js';

interface Flush extends Flushed {
  /** The records passed to `em.persist`. A record that another manager loaded is missing from this identity map. */
  persisted: object[];
  written?: Written;
}

/**
 * Saves attachments with their records. That has to happen after MikroORM's own statements, when new records
 * have their keys, and before the commit: in `beforeTransactionCommit` if the flush opened the transaction,
 * else in `afterFlush`.
 */
@Injectable()
export class FlushSubscriber implements EventSubscriber {
  private readonly flushes = new WeakMap<EntityManager, Flush>();

  constructor(
    orm: Orm,
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly recordTables: RecordTables,
    private readonly pending: PendingChanges,
    private readonly writer: SlotWriter,
    private readonly entities: AttachmentEntities,
    private readonly collector: BlobCollector,
    private readonly jobs: Jobs,
    private readonly assigned: AssignedUploads,
    private readonly toucher: RecordToucher,
  ) {
    orm.subscribe(this);
  }

  /** Unlike `beforeFlush`, this event comes after MikroORM has found the records that it saves by cascade. */
  async onFlush({ em }: FlushEventArgs): Promise<void> {
    this.flushes.delete(em);
    const unitOfWork = em.getUnitOfWork(false);
    const persisted = [...unitOfWork.getPersistStack()];
    const changed = unitOfWork.getChangeSets().map(({ entity }) => entity as object);
    const records = [...new Set<object>([...unitOfWork.getIdentityMap(), ...persisted, ...changed])].filter(
      (record) => slotsOfRecord(record).length > 0,
    );
    const removed = unitOfWork.getRemoveStack();
    await this.assigned.attach(
      em,
      records.filter((record) => !removed.has(record)),
    );
    await this.toucher.addToFlush(em, records);
    this.flushes.set(em, this.newFlush(persisted));
  }

  /** The record's own hooks run first, and may assign an upload. */
  beforeCreate({ em, entity }: EventArgs<object>): Promise<void> {
    return this.assigned.attach(em, [entity]);
  }

  beforeUpdate({ em, entity }: EventArgs<object>): Promise<void> {
    return this.assigned.attach(em, [entity]);
  }

  /**
   * The change sets of `onFlush` cannot be used, because a soft-delete subscriber may still turn deletes into updates.
   */
  async beforeDelete({ em, entity }: EventArgs<object>): Promise<void> {
    const flush = this.flushes.get(em);
    if (entity instanceof Attachment) {
      const row = await findAttachment(this.database.of(em), entity.id);
      if (row) flush?.deletedAttachments.push({ ...row.attachment, blobId: row.id });
    } else if (this.recordTables.hasSlots(entity)) {
      await flush?.deletedRecords.add(this.database.of(em), em, entity);
    }
  }

  afterCreate({ em, entity }: EventArgs<object>): void {
    this.flushes.get(em)?.deletedRecords.noteWritten(entity);
  }

  /** Notes a changed primary key. Attachments left under the old key would be orphans, which the sweep deletes. */
  afterUpdate({ em, entity, changeSet }: EventArgs<object>): void {
    if (!changeSet?.meta.primaryKeys.some((name) => name in changeSet.payload)) return;
    const record = this.recordTables.hasSlots(entity) ? this.recordTables.locate(entity) : undefined;
    if (!record) return;
    const formerId = recordIdOf(formerKeyOf(changeSet, record.recordTable.columns));
    if (formerId === record.recordId) return;
    const flush = this.flushes.get(em);
    flush?.rekeyed.push({ record, formerId });
    flush?.deletedRecords.noteWritten(entity);
  }

  async beforeTransactionCommit({ em, transaction }: TransactionEventArgs): Promise<void> {
    const flush = this.flushes.get(em);
    if (!flush) return;
    flush.written = await this.writeWith(em, flush, (write) =>
      write(this.database.of(em, transaction as object)),
    );
  }

  async afterFlush({ em }: FlushEventArgs): Promise<void> {
    const flush = this.flushes.get(em);
    if (!flush) return;
    this.flushes.delete(em);
    const written =
      flush.written ?? (await this.writeWith(em, flush, (write) => this.database.inTransaction(em, write)));

    this.takeOutOfSlots(em, new Set(flush.deletedAttachments.map(({ id }) => id)));
    await this.finish(em, written);
  }

  /** An upsert saves its record without a flush, so the record's files are saved here. */
  async afterUpsert({ em, entity }: EventArgs<object>): Promise<void> {
    const changed = this.changedSlotsOf([entity]);
    if (changed.length === 0) return;
    const write = (sql: Sql): Promise<Written> => this.writer.write(sql, changed, this.newFlush([]));
    await this.finish(em, await this.database.inTransaction(em, write));
  }

  private newFlush(persisted: object[]): Flush {
    return {
      deletedRecords: new DeletedRecords(this.recordTables),
      deletedAttachments: [],
      rekeyed: [],
      persisted,
    };
  }

  private changedSlotsOf(records: object[]): ChangedSlot[] {
    return records.flatMap((record) =>
      [...(this.pending.of(record) ?? [])].map(([slot, change]) => ({ record, slot, change })),
    );
  }

  private async finish(em: EntityManager, written: Written): Promise<void> {
    this.updateEntities(em, written);
    await this.transactions.afterCommit(runningTransaction(em), () => this.startJobs(written));
  }

  private async writeWith(
    em: EntityManager,
    flush: Flush,
    connect: (write: (sql: Sql) => Promise<Written>) => Promise<Written>,
  ): Promise<Written> {
    const { deletedRecords, deletedAttachments, rekeyed } = flush;
    const records = new Set<object>([...em.getUnitOfWork(false).getIdentityMap(), ...flush.persisted]);
    const changed = this.changedSlotsOf([...records].filter((record) => !deletedRecords.has(record)));
    if (changed.length + deletedRecords.size + deletedAttachments.length + rekeyed.length === 0)
      return { slots: [], removed: [], releasedBlobIds: [] };
    return connect((sql) => this.writer.write(sql, changed, flush));
  }

  private updateEntities(em: EntityManager, { slots, removed }: Written): void {
    for (const { id } of removed) this.entities.markDeleted(em, id);
    for (const { record, slot, change, plan } of slots) {
      for (const [attachment, row] of plan.saved) this.entities.markSaved(em, attachment, row);
      if (this.pending.clear(record, slot, change)) writeSlot(record, slot, [...plan.saved.keys()]);
      this.transactions.afterRollback(runningTransaction(em), () => {
        writeSlot(record, slot, undefined);
      });
    }
  }

  /** Removes deleted attachments from the slots of loaded records, because MikroORM does not know about slots. */
  private takeOutOfSlots(em: EntityManager, ids: Set<string>): void {
    if (ids.size === 0) return;
    for (const record of em.getUnitOfWork(false).getIdentityMap()) {
      for (const slot of slotsOfRecord(record)) {
        const shown = readSlot(record, slot);
        if (!shown?.some(({ id }) => ids.has(id))) continue;
        writeSlot(
          record,
          slot,
          shown.filter(({ id }) => !ids.has(id)),
        );
        this.transactions.afterRollback(runningTransaction(em), () => {
          writeSlot(record, slot, undefined);
        });
      }
    }
  }

  private async startJobs({ slots, releasedBlobIds }: Written): Promise<void> {
    await this.collector.collectLater([...new Set(releasedBlobIds)]);
    for (const { slot, plan } of slots) {
      for (const { blobId, metadata } of plan.inserts) {
        for (const transform of slot.preprocessed)
          await this.jobs.enqueue({ kind: 'variant', blobId, transform: withFocus(transform, metadata) });
      }
    }
  }
}
