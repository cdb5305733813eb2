import type { Sql } from '../database/sql.js';

/** Ends holds whose uploads are attached now. A direct upload keeps its row, which its signed id points at. */
export async function settleHolds(sql: Sql, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await sql.query(
    `with direct as (
       update ${sql.tables.uploads} set state = 'attached'
       where id = any($1::uuid[]) and state = 'held' and direct is not null
     )
     delete from ${sql.tables.uploads} where id = any($1::uuid[]) and state = 'held' and direct is null`,
    [ids],
  );
}

/** Ends holds, and asks that their blobs go. Returns the ids of those blobs. */
export async function releaseHolds(sql: Sql, ids: string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const rows = await sql.query<{ blobId: string }>(
    `update ${sql.tables.uploads} set state = 'released'
     where id = any($1::uuid[]) and state = 'held' returning blob_id as "blobId"`,
    [ids],
  );
  return rows.map(({ blobId }) => blobId);
}

/** Asks that blobs go once nothing needs them. */
export async function releaseBlobs(sql: Sql, blobIds: string[]): Promise<void> {
  if (blobIds.length === 0) return;
  await sql.query(
    `insert into ${sql.tables.uploads} (id, state, blob_id)
     select gen_random_uuid(), 'released', id from ${sql.tables.blobs} where id = any($1::uuid[]) for key share`,
    [blobIds],
  );
}
