import type { EntityManager } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { Orm } from '../database/orm.js';
import { AttachmentEntities } from './attachment-entities.js';
import { findInSlots, type SlotAddress, slotKey } from './attachment.queries.js';
import { PendingChanges } from './pending-changes.js';
import { type LocatedRecord, RecordTables } from './record-tables.js';
import { writeSlot } from './slot-property.js';
import type { Slot } from './slot.js';

export interface RecordSlot {
  record: object;
  slot: Slot;
}

export function addressOf({ recordTable, recordId }: LocatedRecord, slot: Slot): SlotAddress {
  return { recordType: recordTable.recordTypeOf(slot), recordId, name: slot.name };
}

/** Fills slots from the database, with one query for any number of them. */
@Injectable()
export class AttachmentLoader {
  constructor(
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly recordTables: RecordTables,
    private readonly entities: AttachmentEntities,
    private readonly pending: PendingChanges,
  ) {}

  /** Without `finder`, each record is loaded with its own manager. */
  async load(wanted: RecordSlot[], finder?: EntityManager, transaction?: object): Promise<void> {
    const targets = wanted.map(({ record, slot }) => {
      const located = this.recordTables.locate(record);
      return { record, slot, address: located && addressOf(located, slot) };
    });
    const addresses = targets.flatMap(({ address }) => address ?? []);
    const sql = this.database.of(finder ?? this.orm.em(wanted[0]?.record), transaction);
    const bySlot = await findInSlots(sql, addresses);

    for (const { record, slot, address } of targets) {
      if (this.pending.of(record)?.has(slot)) continue;
      const em = finder ?? this.orm.em(record);
      const rows = (address && bySlot.get(slotKey(address))) ?? [];
      writeSlot(
        record,
        slot,
        rows.map((row) => this.entities.from(row, em, slot)),
      );
    }
  }
}
