import { quoteName, type Sql } from '../database/sql.js';
import { recordIdSql } from './record-key.js';
import type { LocatedRecord, RecordTable } from './record-tables.js';

const KEYS_PER_STATEMENT = 500;

/**
 * Returns the record ids of the keys that have a row. `lock` locks the rows, to serialise changes to their attachments.
 */
async function findRecordIds(
  sql: Sql,
  recordTable: RecordTable,
  keys: string[][],
  lock = false,
): Promise<Set<string>> {
  const columns = recordTable.columns.map(({ name }) => quoteName('r', name)).join(', ');
  const found = new Set<string>();
  for (let from = 0; from < keys.length; from += KEYS_PER_STATEMENT) {
    const batch = keys.slice(from, from + KEYS_PER_STATEMENT);
    // Untyped parameters get the types of the columns, so PostgreSQL can use the index of any primary key.
    const tuples = batch.map(
      (key, row) => `(${key.map((_, at) => `$${row * key.length + at + 1}`).join(', ')})`,
    );
    const rows = await sql.query<{ id: string }>(
      `select ${recordIdSql('r', recordTable.columns)} as id from ${recordTable.name} r
       where (${columns}) in (${tuples.join(', ')}) ${lock ? `order by ${columns} for no key update` : ''}`,
      batch.flat(),
    );
    for (const { id } of rows) found.add(id);
  }
  return found;
}

/** Returns the record ids that have no row in the table. It throws if an id is not a valid key for this table. */
export async function findMissingRecordIds(
  sql: Sql,
  recordTable: RecordTable,
  recordIds: string[],
): Promise<string[]> {
  const keys = recordIds.map((id) =>
    recordTable.columns.length === 1 ? [id] : (JSON.parse(id) as string[]),
  );
  const found = await findRecordIds(sql, recordTable, keys);
  if (found.size === 0) return recordIds;
  const rest = recordIds.filter((id) => !found.has(id));
  if (rest.length < recordIds.length) return findMissingRecordIds(sql, recordTable, rest);
  // A row matched a key that PostgreSQL prints differently, as with `citext` or `numeric`. Bisect to find that key.
  if (rest.length === 1) return [];
  const half = rest.length >> 1;
  return [
    ...(await findMissingRecordIds(sql, recordTable, rest.slice(0, half))),
    ...(await findMissingRecordIds(sql, recordTable, rest.slice(half))),
  ];
}

/** Returns the records that have no row. They may belong to different tables. */
export async function findMissingRecords(sql: Sql, records: LocatedRecord[]): Promise<Set<LocatedRecord>> {
  const missing = new Map<string, Set<string>>();
  for (const { recordTable, keys } of byTable(records)) {
    missing.set(recordTable.name, new Set(await findMissingRecordIds(sql, recordTable, [...keys.keys()])));
  }
  return new Set(records.filter(({ recordTable, recordId }) => missing.get(recordTable.name)?.has(recordId)));
}

/** Locks the rows of records until the transaction ends. Resolves to whether all of them still exist. */
export async function lockRecords(sql: Sql, records: LocatedRecord[]): Promise<boolean> {
  let complete = true;
  for (const { recordTable, keys } of byTable(records)) {
    if ((await findRecordIds(sql, recordTable, [...keys.values()], true)).size < keys.size) complete = false;
  }
  return complete;
}

/** Groups the keys by table and record id. The tables are sorted, so that locks are always taken in the same order. */
function byTable(records: LocatedRecord[]): { recordTable: RecordTable; keys: Map<string, string[]> }[] {
  const tables = new Map<string, { recordTable: RecordTable; keys: Map<string, string[]> }>();
  for (const { recordTable, key, recordId } of records) {
    const table = tables.get(recordTable.name) ?? { recordTable, keys: new Map<string, string[]>() };
    tables.set(recordTable.name, table);
    table.keys.set(recordId, key);
  }
  return [...tables.values()].sort((a, b) => (a.recordTable.name < b.recordTable.name ? -1 : 1));
}
