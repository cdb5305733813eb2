import { type FilterQuery, raw } from '@mikro-orm/core';
import type { Tables } from '../database/sql.js';
import type { RecordTable } from './record-tables.js';
import { recordIdSql } from './record-key.js';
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
