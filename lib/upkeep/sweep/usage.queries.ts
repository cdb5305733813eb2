import { scopeKeySql } from '../../blobs/sha1-column.js';
import type { ScopeTables, Sql } from '../../database/sql.js';

/** How a scope's totals differ from its blobs. */
interface Miscount {
  key: string;
  missingBytes: number;
  missingBlobs: number;
  largest: number;
  /** The totals that were compared. */
  bytes: number;
  blobs: number;
}

/** A crash has left these. Without its reservation, a blob that was never committed is a miscount. */
export async function deleteOldReservations(
  sql: Sql,
  { reservations }: ScopeTables,
  time: string,
): Promise<void> {
  await sql.query(`delete from ${reservations} where created_at <= $1`, [time]);
}

/**
 * One statement reads blobs and totals, so both are of the same moment. Later uploads and purges change both by the
 * same amount, so the difference stays valid. Reservations made up to `time` do not count.
 */
export function findMiscounts(
  sql: Sql,
  { totals, reservations }: ScopeTables,
  time: string,
): Promise<Miscount[]> {
  const { blobs } = sql.tables;
  return sql.query(
    `with actual as (
       select key, sum(size) as bytes, count(*) as blobs, max(size) as largest from (
         select ${scopeKeySql('b')} as key, size from ${blobs} b
         union all
         select scope_key, size from ${reservations} r
         where created_at > $1 and not exists (select from ${blobs} where id = r.blob_id)
       ) counted where key is not null group by key
     )
     select key, (coalesce(a.bytes, 0) - coalesce(s.bytes, 0))::float8 as "missingBytes",
       (coalesce(a.blobs, 0) - coalesce(s.blobs, 0))::float8 as "missingBlobs", coalesce(a.largest, 0)::float8 as largest,
       coalesce(s.bytes, 0)::float8 as bytes, coalesce(s.blobs, 0)::float8 as blobs
     from actual a full join ${totals} s using (key)
     where (a.bytes, a.blobs, a.largest) is distinct from (s.bytes, s.blobs, s.largest)`,
    [time],
  );
}

/** Adds the difference. `largest` is lowered only if no upload has changed the row since it was compared. */
export async function correctTotals(sql: Sql, { totals }: ScopeTables, miscount: Miscount): Promise<void> {
  const { key, missingBytes, missingBlobs, largest, bytes, blobs } = miscount;
  await sql.query(
    `insert into ${totals} as s (key, bytes, blobs, largest) values ($1, $2, $3, $4)
     on conflict (key) do update set bytes = s.bytes + excluded.bytes, blobs = s.blobs + excluded.blobs,
       largest = case when s.bytes = $5 and s.blobs = $6 then excluded.largest else greatest(s.largest, excluded.largest) end`,
    [key, missingBytes, missingBlobs, largest, bytes, blobs],
  );
  // The name of a tenant that has left should not stay for ever.
  await sql.query(`delete from ${totals} where key = $1 and bytes = 0 and blobs = 0`, [key]);
}
