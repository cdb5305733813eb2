import { Injectable } from '@nestjs/common';
import { BlobCollector } from '../blobs/retention/blob-collector.js';
import { endHolds } from '../blobs/retention/hold.queries.js';
import { releaseOrKeepBlobs } from '../blobs/retention/release.queries.js';
import { Database } from '../database/database.js';
import { Orm } from '../database/orm.js';
import type { Sql } from '../database/sql.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import { AttachmentEntities } from './attachment-entities.js';
import { addressOf } from './attachment-loader.js';
import { deleteAttachments, findInSlots, type RemovedAttachment } from './attachment.queries.js';
import { PendingChanges } from './pending-changes.js';
import { RecordTables } from './record-tables.js';
import { RecordToucher } from './record-toucher.js';
import { lockRecords } from './record.queries.js';
import { assignedUploads, readSlot, writeSlot } from './slot-property.js';
import type { Slot } from './slot.js';
import { invalid } from './sync-items.js';

export type Disposal = 'detach' | 'purge' | 'purgeLater';

/** Removes attachments at once, inside the running transaction if there is one. */
@Injectable()
export class AttachmentRemover {
  constructor(
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly recordTables: RecordTables,
    private readonly pending: PendingChanges,
    private readonly entities: AttachmentEntities,
    private readonly collector: BlobCollector,
    private readonly toucher: RecordToucher,
  ) {}

  /** Removes the attachment with this `id`, or all attachments of the slot if there is no `id`. */
  async remove(record: object, slot: Slot, id: string | undefined, disposal: Disposal): Promise<void> {
    const em = this.orm.em(record);
    const isRemoved = (attachment?: { id: string }): boolean => id === undefined || attachment?.id === id;
    const unsaved = this.pending
      .current(record, slot)
      .holds.filter(({ attachment }) => isRemoved(attachment));

    const { removed, blobIds, touch } = await this.database.inTransaction(em, async (sql) => {
      const removed = await this.deleteRows(sql, record, slot, isRemoved);
      if (
        id !== undefined &&
        removed.length === 0 &&
        !this.pending.current(record, slot).attachments.some(isRemoved)
      ) {
        throw invalid(`"${slot.name}" of this record has no such attachment.`, slot);
      }
      const touch = slot.touch && removed.length > 0 && (await this.toucher.touchNow(em, sql, record));
      const holds = unsaved.map(({ hold }) => hold);
      const freed = [...removed, ...holds].map(({ blobId }) => ({ blobId, purges: disposal !== 'detach' }));
      // This call locks the blobs. Blobs must be locked before their holds.
      const blobIds = await releaseOrKeepBlobs(sql, freed);
      await endHolds(
        sql,
        holds.map(({ id }) => id),
      );
      return { removed, blobIds, touch };
    });

    for (const attachment of removed) this.entities.markDeleted(em, attachment.id);
    if (touch) this.toucher.show(em, record, touch);
    if (id === undefined) writeSlot(record, slot, readSlot(record, slot), assignedUploads(record, slot));
    this.updateRecord(record, slot, id === undefined ? [] : readSlot(record, slot), isRemoved);
    if (disposal === 'detach') return;
    await this.transactions.afterCommit(runningTransaction(em), () =>
      disposal === 'purge' ? this.collector.collect(blobIds) : this.collector.collectLater(blobIds),
    );
  }

  private async deleteRows(
    sql: Sql,
    record: object,
    slot: Slot,
    isRemoved: (attachment: { id: string }) => boolean,
  ): Promise<RemovedAttachment[]> {
    const located = this.recordTables.locate(record);
    if (!located) return [];
    await lockRecords(sql, [located]);
    const [rows = []] = (await findInSlots(sql, [addressOf(located, slot)])).values();
    return deleteAttachments(
      sql,
      rows
        .map(({ attachment }) => attachment)
        .filter(isRemoved)
        .map(({ id }) => id),
    );
  }

  private updateRecord(
    record: object,
    slot: Slot,
    shown: ReturnType<typeof readSlot>,
    isRemoved: (attachment?: { id: string }) => boolean,
  ): void {
    const isKept = (attachment?: { id: string }): boolean => !isRemoved(attachment);
    const change = this.pending.of(record)?.get(slot);
    if (change) {
      const holds = change.holds.filter(({ attachment }) => isKept(attachment));
      this.pending.stage(record, slot, { ...change, attachments: change.attachments.filter(isKept), holds });
      return;
    }
    const before = readSlot(record, slot);
    writeSlot(record, slot, shown?.filter(isKept));
    this.transactions.afterRollback(runningTransaction(this.orm.em(record)), () => {
      writeSlot(record, slot, before);
    });
  }
}
