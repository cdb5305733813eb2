import { Injectable } from '@nestjs/common';
import { Orm } from '../database/orm.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import type { SlotChange } from './slot-change.js';
import { readSlot, writeSlot } from './slot-property.js';
import type { Slot } from './slot.js';

/** Changes that wait for a flush. They are kept by record, so whichever manager saves the record saves them. */
@Injectable()
export class PendingChanges {
  private readonly byRecord = new WeakMap<object, Map<Slot, SlotChange>>();

  constructor(
    private readonly orm: Orm,
    private readonly transactions: Transactions,
  ) {}

  of(record: object): ReadonlyMap<Slot, SlotChange> | undefined {
    return this.byRecord.get(record);
  }

  /** The slot's waiting change, or one that changes nothing. */
  current(record: object, slot: Slot): SlotChange {
    const attachments = readSlot(record, slot) ?? [];
    return (
      this.of(record)?.get(slot) ?? {
        attachments,
        added: new Set(),
        edits: new Map(),
        holds: [],
        exclusive: false,
      }
    );
  }

  /** Shows the change on the record at once. A rollback of the running transaction takes it back. */
  stage(record: object, slot: Slot, change: SlotChange): void {
    const before = { change: this.of(record)?.get(slot), attachments: readSlot(record, slot) };
    this.set(record, slot, change);
    writeSlot(record, slot, change.attachments);
    this.transactions.afterRollback(runningTransaction(this.orm.em(record)), () => {
      this.set(record, slot, before.change);
      writeSlot(record, slot, before.attachments);
    });
  }

  /** False if the slot was changed again while `change` was being saved. */
  clear(record: object, slot: Slot, change: SlotChange): boolean {
    if (this.of(record)?.get(slot) !== change) return false;
    this.set(record, slot, undefined);
    return true;
  }

  private set(record: object, slot: Slot, change: SlotChange | undefined): void {
    const changes = this.byRecord.get(record) ?? new Map<Slot, SlotChange>();
    if (change) changes.set(slot, change);
    else changes.delete(slot);
    this.byRecord.set(record, changes);
  }
}
