import type { Sql } from '../../database/sql.js';

/**
 * Of a hold `u` on a blob `b`: it stored the blob, as opposed to finding it there. The two rows then have one time.
 * Only such a hold takes its blob with it, or an unused duplicate would take a blob that was detached to be kept.
 */
export const STORED_THE_BLOB = 'u.created_at <= b.created_at';

/** Adds the hold `id`, unless the hold `givenId` still keeps the blob or the blob is gone. Tells whether it did. */
export async function holdUnlessHeld(
  sql: Sql,
  id: string,
  blobId: string,
  givenId: string | null,
): Promise<boolean> {
  const { uploads, blobs } = sql.tables;
  const rows = await sql.query(
    `insert into ${uploads} (id, state, blob_id) select $1::uuid, 'held', id from ${blobs}
     where id = $2 and not exists (select from ${uploads} where id = $3 and state = 'held') for key share returning 1`,
    [id, blobId, givenId],
    { prepare: true },
  );
  return rows.length > 0;
}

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

/**
 * Ends holds, and asks that their blobs go.
 * A direct upload asks with a second row, since its own must last as long as the blob does.
 */
async function releaseHolds(sql: Sql, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await sql.query(
    `with ended as (
       update ${sql.tables.uploads} set state = case when direct is null then 'released' else 'attached' end
       where id = any($1::uuid[]) and state = 'held' returning state, blob_id
     )
     insert into ${sql.tables.uploads} (id, state, blob_id)
     select gen_random_uuid(), 'released', blob_id from ended where state = 'attached'`,
    [ids],
  );
}

/** Ends holds whose uploads came to nothing, and releases the blobs that they stored. Returns all their blobs' ids. */
export async function dropHolds(sql: Sql, ids: string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const holds = await sql.query<{ id: string; blobId: string; stored: boolean }>(
    `select u.id, b.id as "blobId", ${STORED_THE_BLOB} as stored
     from ${sql.tables.uploads} u join ${sql.tables.blobs} b on b.id = u.blob_id
     where u.id = any($1::uuid[]) and u.state = 'held'`,
    [ids],
  );
  const idsOf = (stored: boolean): string[] =>
    holds.filter((hold) => hold.stored === stored).map(({ id }) => id);
  await releaseHolds(sql, idsOf(true));
  await settleHolds(sql, idsOf(false));
  return holds.map(({ blobId }) => blobId);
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

/** For detached blobs: withdraws earlier releases, and has the upload that stored each count as a duplicate. */
async function keepBlobs(sql: Sql, blobIds: string[]): Promise<void> {
  if (blobIds.length === 0) return;
  const { uploads, blobs } = sql.tables;
  await sql.query(
    `with b as materialized (
       select id, created_at from ${blobs} where id = any($1::uuid[]) order by id for key share
     ), asking as (
       select u.id, u.state, b.created_at from ${uploads} u join b on b.id = u.blob_id
       where u.state = 'released' or (u.state = 'held' and ${STORED_THE_BLOB}) for update of u skip locked
     ), withdrawn as (
       delete from ${uploads} where id in (select id from asking where state = 'released')
     )
     update ${uploads} u set created_at = asking.created_at + interval '1 microsecond'
     from asking where u.id = asking.id and asking.state = 'held'`,
    [blobIds],
  );
}

/** The blob of an attachment that is gone. `purges` is false if it was detached. */
export interface FreedBlob {
  blobId: string;
  purges: boolean;
}

/** Releases or keeps each blob. One that is both purged and detached is kept. Returns the ids of those released. */
export async function letGo(sql: Sql, freed: FreedBlob[]): Promise<string[]> {
  const kept = new Set(freed.filter(({ purges }) => !purges).map(({ blobId }) => blobId));
  const released = freed.map(({ blobId }) => blobId).filter((id) => !kept.has(id));
  await releaseBlobs(sql, released);
  await keepBlobs(sql, [...kept]);
  return released;
}
