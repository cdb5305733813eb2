import { ActiveBlobError } from '../../common/errors.js';
import type { ScopeTables, Sql, Tables } from '../../database/sql.js';
import type { ScopeUsage } from './scope-options.js';
import { encodeName, type Scope } from './scope.js';

export interface UsageRow extends ScopeUsage {
  largest: number;
}

export function scopeTablesOf({ scopes }: Tables): ScopeTables {
  if (scopes) return scopes;
  throw new ActiveBlobError(
    'misconfigured',
    'Scopes and quotas need two more tables. Add their entities to MikroORM, and create a migration: ' +
      'entities: [...yours, ...activeBlobEntities, ...activeBlobScopeEntities].',
  );
}

export async function findUsage(sql: Sql, key: string): Promise<UsageRow> {
  const [row] = await sql.query<UsageRow>(
    `select bytes::float8, blobs::float8, largest::float8 from ${scopeTablesOf(sql.tables).totals} where key = $1`,
    [key],
    { prepare: true },
  );
  return row ?? { bytes: 0, blobs: 0, largest: 0 };
}

export async function findEncodedName(sql: Sql, key: string): Promise<string | undefined> {
  const query = `select name from ${scopeTablesOf(sql.tables).totals} where key = $1`;
  return (await sql.query<{ name: string | null }>(query, [key]))[0]?.name ?? undefined;
}

/**
 * Counts one more blob, and returns the scope's bytes with it. The row stays locked until the transaction ends, so
 * uploads that race see each other's bytes.
 */
export async function addToUsage(sql: Sql, { key, name }: Scope, size: number): Promise<number> {
  // The insert of a blob has shortened the transaction's lock timeout. Here a wait is normal.
  const [row] = await sql.query<{ bytes: number }>(
    `insert into ${scopeTablesOf(sql.tables).totals} as s (key, name, bytes, blobs, largest)
     select $1, $2, $3::bigint, 1, $3::bigint where set_config('lock_timeout', '10s', true) is not null
     on conflict (key) do update set name = coalesce(s.name, excluded.name), bytes = s.bytes + excluded.bytes,
       blobs = s.blobs + 1, largest = greatest(s.largest, excluded.largest)
     returning bytes::float8`,
    [key, encodeName(name), size],
  );
  return (row as { bytes: number }).bytes;
}

/** Call it in the transaction that deletes the blobs. A process without the scope entities leaves this to the sweep. */
export async function subtractFromUsage(
  sql: Sql,
  blobs: { scopeKey: string | null; size: number }[],
): Promise<void> {
  const scoped = blobs.filter(({ scopeKey }) => scopeKey !== null);
  if (scoped.length === 0 || !sql.tables.scopes) return;
  const { totals } = sql.tables.scopes;
  // The rows are locked in one order, so that two purges do not deadlock.
  // PostgreSQL cannot tell how few rows the JSON has. Without the list of keys, it scans the table.
  await sql.query(
    `with freed as (
       select "scopeKey" as key, sum(size) as bytes, count(*) as blobs
       from json_to_recordset($1::json) given("scopeKey" text, size bigint) group by 1
     ), locked as materialized (
       select key from ${totals} where key = any($2::text[]) order by key for no key update
     )
     update ${totals} s set bytes = s.bytes - freed.bytes, blobs = s.blobs - freed.blobs
     from freed join locked using (key) where s.key = freed.key and s.key = any($2::text[])`,
    [
      JSON.stringify(scoped, ['scopeKey', 'size']),
      [...new Set(scoped.flatMap(({ scopeKey }) => scopeKey ?? []))],
    ],
  );
}

export async function insertReservation(
  sql: Sql,
  blobId: string,
  { key }: Scope,
  size: number,
): Promise<void> {
  const { reservations } = scopeTablesOf(sql.tables);
  await sql.query(`insert into ${reservations} (blob_id, scope_key, size) values ($1, $2, $3)`, [
    blobId,
    key,
    size,
  ]);
}

/** Returns the reservation, unless the sweep has deleted it already. */
export function deleteReservation(sql: Sql, blobId: string): Promise<{ scopeKey: string; size: number }[]> {
  const { reservations } = scopeTablesOf(sql.tables);
  return sql.query(
    `delete from ${reservations} where blob_id = $1 returning scope_key as "scopeKey", size::float8`,
    [blobId],
  );
}
