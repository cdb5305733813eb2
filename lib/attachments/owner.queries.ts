import { quoteName, type Sql } from '../database/sql.js';
import type { LocatedRecord, Owner } from './owners.js';
import { recordIdSql } from './record-key.js';

const KEYS_PER_STATEMENT = 500;

/** The record ids of those keys that have a row. With `lock`, changes to their attachments take turns. */
export async function findRecordIds(
  sql: Sql,
  owner: Owner,
  keys: string[][],
  lock = false,
): Promise<Set<string>> {
  const columns = owner.columns.map(({ name }) => quoteName('r', name)).join(', ');
  const found = new Set<string>();
  for (let from = 0; from < keys.length; from += KEYS_PER_STATEMENT) {
    const batch = keys.slice(from, from + KEYS_PER_STATEMENT);
    // Untyped parameters take the types of the columns, whatever those are, so the primary key's index is used.
    const tuples = batch.map(
      (key, row) => `(${key.map((_, at) => `$${row * key.length + at + 1}`).join(', ')})`,
    );
    const rows = await sql.query<{ id: string }>(
      `select ${recordIdSql('r', owner.columns)} as id from ${owner.table} r
       where (${columns}) in (${tuples.join(', ')}) ${lock ? `order by ${columns} for no key update` : ''}`,
      batch.flat(),
    );
    for (const { id } of rows) found.add(id);
  }
  return found;
}

/** Locks the rows of records until the transaction ends. Resolves to whether all of them still exist. */
export async function lockRecords(sql: Sql, records: LocatedRecord[]): Promise<boolean> {
  const tables = new Map<string, { owner: Owner; keys: Map<string, string[]> }>();
  for (const { owner, key, recordId } of records) {
    const table = tables.get(owner.table) ?? { owner, keys: new Map<string, string[]>() };
    tables.set(owner.table, table);
    table.keys.set(recordId, key);
  }
  let complete = true;
  for (const [, { owner, keys }] of [...tables].sort(([a], [b]) => (a < b ? -1 : 1))) {
    if ((await findRecordIds(sql, owner, [...keys.values()], true)).size < keys.size) complete = false;
  }
  return complete;
}
