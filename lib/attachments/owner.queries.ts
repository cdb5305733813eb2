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

/** Those of the record ids for which the table has no row. One that is no key of this table makes it fail. */
export async function findMissingRecordIds(sql: Sql, owner: Owner, recordIds: string[]): Promise<string[]> {
  const keys = recordIds.map((id) => (owner.columns.length === 1 ? [id] : (JSON.parse(id) as string[])));
  const found = await findRecordIds(sql, owner, keys);
  if (found.size === 0) return recordIds;
  const rest = recordIds.filter((id) => !found.has(id));
  if (rest.length < recordIds.length) return findMissingRecordIds(sql, owner, rest);
  // A row matches a key that PostgreSQL spells another way, as with `citext` or `numeric`. Find out which.
  if (rest.length === 1) return [];
  const half = rest.length >> 1;
  return [
    ...(await findMissingRecordIds(sql, owner, rest.slice(0, half))),
    ...(await findMissingRecordIds(sql, owner, rest.slice(half))),
  ];
}

/** Those of the records, of any tables, that have no row. */
export async function findMissingRecords(sql: Sql, records: LocatedRecord[]): Promise<Set<LocatedRecord>> {
  const missing = new Map<string, Set<string>>();
  for (const { owner, keys } of byTable(records)) {
    missing.set(owner.table, new Set(await findMissingRecordIds(sql, owner, [...keys.keys()])));
  }
  return new Set(records.filter(({ owner, recordId }) => missing.get(owner.table)?.has(recordId)));
}

/** Locks the rows of records until the transaction ends. Resolves to whether all of them still exist. */
export async function lockRecords(sql: Sql, records: LocatedRecord[]): Promise<boolean> {
  let complete = true;
  for (const { owner, keys } of byTable(records)) {
    if ((await findRecordIds(sql, owner, [...keys.values()], true)).size < keys.size) complete = false;
  }
  return complete;
}

/** The keys by record id, for each table. The tables come in one order, which locks need. */
function byTable(records: LocatedRecord[]): { owner: Owner; keys: Map<string, string[]> }[] {
  const tables = new Map<string, { owner: Owner; keys: Map<string, string[]> }>();
  for (const { owner, key, recordId } of records) {
    const table = tables.get(owner.table) ?? { owner, keys: new Map<string, string[]>() };
    tables.set(owner.table, table);
    table.keys.set(recordId, key);
  }
  return [...tables.values()].sort((a, b) => (a.owner.table < b.owner.table ? -1 : 1));
}
