import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { pinBlobs } from '../blobs/blob.queries.js';
import { cancelHolds, endHolds } from '../blobs/retention/hold.queries.js';
import { releaseOrKeepBlobs } from '../blobs/retention/release.queries.js';
import { blobGone } from '../blobs/signed-uploads.js';
import { ActiveBlobError } from '../common/errors.js';
import type { Sql } from '../database/sql.js';
import { addressOf, type RecordSlot } from './attachment-loader.js';
import {
  deleteAttachments,
  deleteOfRecords,
  findInSlots,
  insertAttachments,
  moveOfRecord,
  type RemovedAttachment,
  slotKey,
  updateAttachments,
} from './attachment.queries.js';
import type { DeletedRecords } from './deleted-records.js';
import { type LocatedRecord, RecordTables } from './record-tables.js';
import { lockRecords } from './record.queries.js';
import { planChange, type SlotChange, type SlotPlan } from './slot-change.js';

export type ChangedSlot = RecordSlot & { change: SlotChange };
type SavedSlot = ChangedSlot & { plan: SlotPlan };

/** What MikroORM's own statements did in a flush. */
export interface Flushed {
  deletedRecords: DeletedRecords;
  deletedAttachments: RemovedAttachment[];
  /** Records whose primary key changed. */
  rekeyed: { record: LocatedRecord; formerId: string }[];
}

export interface Written {
  slots: SavedSlot[];
  removed: RemovedAttachment[];
  releasedBlobIds: string[];
}

/** Writes the attachment rows of a flush, inside the flush's transaction. */
@Injectable()
export class SlotWriter {
  constructor(private readonly recordTables: RecordTables) {}

  async write(sql: Sql, changed: ChangedSlot[], flushed: Flushed): Promise<Written> {
    const addresses = (await flushed.deletedRecords.confirm(sql)).flatMap((record) =>
      record.recordTable.slots.map((slot) => addressOf(record, slot)),
    );
    const orphaned = await deleteOfRecords(sql, addresses);
    await moveToNewKeys(sql, flushed.rekeyed);
    const slots = await this.plan(sql, changed);
    await this.pin(sql, slots);

    const replaced = await deleteAttachments(
      sql,
      slots.flatMap(({ plan }) => plan.deletes),
    );
    await updateAttachments(
      sql,
      slots.flatMap(({ plan }) => plan.updates),
    );
    await insertAttachments(
      sql,
      slots.flatMap(({ plan }) => plan.inserts),
    );

    const purgedIds = new Set(
      slots.flatMap(({ slot, plan }) => (slot.dependent === 'purge' ? plan.deletes : [])),
    );
    const freed = [
      ...[...orphaned, ...flushed.deletedAttachments].map((gone) => ({
        ...gone,
        purges: this.recordTables.purgesAt(gone),
      })),
      ...replaced.map((gone) => ({ ...gone, purges: purgedIds.has(gone.id) })),
    ];
    const releasedBlobIds = [...(await finishHolds(sql, slots)), ...(await releaseOrKeepBlobs(sql, freed))];
    return { slots, removed: [...orphaned, ...replaced], releasedBlobIds };
  }

  private async plan(sql: Sql, changed: ChangedSlot[]): Promise<SavedSlot[]> {
    const targets = changed.map((target) => {
      const located = this.recordTables.locate(target.record);
      if (!located)
        throw new ActiveBlobError('misused', 'A record with attachments has no primary key after its flush.');
      return { target, located, address: addressOf(located, target.slot) };
    });
    if (
      !(await lockRecords(
        sql,
        targets.map(({ located }) => located),
      ))
    ) {
      throw new ActiveBlobError('not_found', 'The record no longer exists, so nothing was attached to it.');
    }
    const rows = await findInSlots(
      sql,
      targets.map(({ address }) => address),
    );
    return targets.map(({ target, address }) => ({
      ...target,
      plan: planChange(target.change, target.slot, address, rows.get(slotKey(address)) ?? []),
    }));
  }

  /** Locks the blobs before their holds, which is the order that a purge uses. */
  private async pin(sql: Sql, slots: SavedSlot[]): Promise<void> {
    const ids = slots.flatMap(({ plan, change }) => [
      ...plan.inserts.map(({ blobId }) => blobId),
      ...change.holds.map(({ hold }) => hold.blobId),
    ]);
    if (ids.length === 0) return;
    const existing = await pinBlobs(sql, ids);
    const broken = slots.find(({ plan }) => plan.inserts.some(({ blobId }) => !existing.has(blobId)));
    if (broken) throw blobGone(broken.slot.field);
  }
}

/**
 * Moves attachments to the new keys of their records. One record may have taken the old key of another, so each move
 * goes through a temporary key.
 */
async function moveToNewKeys(sql: Sql, rekeyed: Flushed['rekeyed']): Promise<void> {
  const moves = rekeyed.map(({ record: { recordTable, recordId }, formerId }) => ({
    types: recordTable.slots.map((slot) => recordTable.recordTypeOf(slot)),
    from: formerId,
    via: randomUUID(),
    to: recordId,
  }));
  for (const { types, from, via } of moves) await moveOfRecord(sql, types, from, via);
  for (const { types, via, to } of moves) await moveOfRecord(sql, types, via, to);
}

async function finishHolds(sql: Sql, slots: SavedSlot[]): Promise<string[]> {
  const holdIds = (saved: boolean): string[] =>
    slots.flatMap(({ change, plan }) =>
      change.holds
        .filter(({ attachment }) => (attachment !== undefined && plan.saved.has(attachment)) === saved)
        .map(({ hold }) => hold.id),
    );
  await endHolds(sql, holdIds(true));
  return cancelHolds(sql, holdIds(false));
}
