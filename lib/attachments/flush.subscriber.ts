import type {
  EntityManager,
  EventArgs,
  EventSubscriber,
  FlushEventArgs,
  TransactionEventArgs,
} from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { BlobCollector } from '../blobs/blob-collector.js';
import { Database } from '../database/database.js';
import { Orm } from '../database/orm.js';
import type { Sql } from '../database/sql.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import { Jobs } from '../jobs/jobs.js';
import { AttachmentEntities } from './attachment-entities.js';
import { Attachment } from './attachment.entity.js';
import { findAttachment } from './attachment.queries.js';
import { type LocatedRecord, Owners } from './owners.js';
import { PendingChanges } from './pending-changes.js';
import { writeSlot } from './slot-property.js';
import { type ChangedSlot, SlotWriter, type Written } from './slot-writer.js';

interface Flush {
  deletedRecords: Map<object, LocatedRecord>;
  releasedBlobIds: string[];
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
    private readonly owners: Owners,
    private readonly pending: PendingChanges,
    private readonly writer: SlotWriter,
    private readonly entities: AttachmentEntities,
    private readonly collector: BlobCollector,
    private readonly jobs: Jobs,
  ) {
    orm.subscribe(this);
  }

  onFlush({ em }: FlushEventArgs): void {
    this.flushes.set(em, { deletedRecords: new Map(), releasedBlobIds: [] });
  }

  /** Not the change sets of `onFlush`: a soft-delete subscriber may yet turn those into updates. */
  async beforeDelete({ em, entity }: EventArgs<object>): Promise<void> {
    const flush = this.flushes.get(em);
    if (entity instanceof Attachment) {
      const sql = this.database.of(em);
      const row = await findAttachment(sql, entity.id);
      if (row)
        flush?.releasedBlobIds.push(
          ...(await this.writer.release(sql, [{ ...row.attachment, blobId: row.id }])),
        );
    } else if (this.owners.ownsAttachments(entity)) {
      const located = this.owners.locate(entity);
      if (located) flush?.deletedRecords.set(entity, located);
    }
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

    this.updateEntities(em, written);
    await this.transactions.afterCommit(runningTransaction(em), () => this.startJobs(flush, written));
  }

  private async writeWith(
    em: EntityManager,
    { deletedRecords }: Flush,
    connect: (write: (sql: Sql) => Promise<Written>) => Promise<Written>,
  ): Promise<Written> {
    const changed: ChangedSlot[] = [];
    for (const record of em.getUnitOfWork(false).getIdentityMap()) {
      if (deletedRecords.has(record)) continue;
      for (const [slot, change] of this.pending.of(record) ?? []) changed.push({ record, slot, change });
    }
    if (changed.length + deletedRecords.size === 0) return { slots: [], removed: [], releasedBlobIds: [] };
    return connect((sql) => this.writer.write(sql, changed, [...deletedRecords.values()]));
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

  private async startJobs(flush: Flush, { slots, releasedBlobIds }: Written): Promise<void> {
    await this.collector.collectLater([...new Set([...flush.releasedBlobIds, ...releasedBlobIds])]);
    for (const { slot, plan } of slots) {
      for (const { blobId } of plan.inserts) {
        for (const transform of slot.preprocessed)
          await this.jobs.enqueue({ kind: 'variant', blobId, transform });
      }
    }
  }
}
