import { Injectable } from '@nestjs/common';
import { Orm } from '../database/orm.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import type { SlotChange } from './slot-change.js';
import { readSlot, writeSlot } from './slot-property.js';
import type { Slot } from './slot.js';

/**
 * Slot changes that wait for a flush. They are stored by record, so any manager that saves the record saves them too.
 */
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

  /** Returns the slot's pending change, or an empty change if there is none. */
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

  /** Shows the change on the record at once. A rollback of the running transaction undoes it. */
  stage(record: object, slot: Slot, change: SlotChange): void {
    const before = { change: this.of(record)?.get(slot), attachments: readSlot(record, slot) };
    this.set(record, slot, change);
    writeSlot(record, slot, change.attachments);
    this.transactions.afterRollback(runningTransaction(this.orm.em(record)), () => {
      this.set(record, slot, before.change);
      writeSlot(record, slot, before.attachments);
    });
  }

  /** Removes a change that was saved. Returns false if the slot was changed again in the meantime. */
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
