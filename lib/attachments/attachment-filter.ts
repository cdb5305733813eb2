import { type FilterQuery, raw } from '@mikro-orm/core';
import { quoteName, type Tables } from '../database/sql.js';
import { recordIdSql } from './record-key.js';
import type { RecordTable } from './record-tables.js';
import type { Slot } from './slot.js';

/** A MikroORM condition on whether a record has an attachment in a slot. */
export function attachmentFilter<T>(
  tables: Tables,
  recordTable: RecordTable,
  slot: Slot,
  test: 'exists' | 'not exists',
): FilterQuery<T> {
  const condition = raw(
    (alias) =>
      `${test} (select from ${tables.attachments} attached where attached.record_type = ? and attached.name = ?
       and attached.record_id = ${recordIdSql(alias, recordTable.columns)})`,
    [recordTable.recordTypeOf(slot), slot.name],
  );
  return { [condition]: [] } as FilterQuery<T>;
}

/** A MikroORM condition for the record that has this record id. */
export function recordFilter<T>({ columns }: RecordTable, recordId: string): FilterQuery<T> {
  const condition = raw(
    (alias) => columns.map(({ name }) => `${quoteName(alias, name)} = ?`).join(' and '),
    columns.length === 1 ? [recordId] : (JSON.parse(recordId) as string[]),
  );
  return { [condition]: [] } as FilterQuery<T>;
}
