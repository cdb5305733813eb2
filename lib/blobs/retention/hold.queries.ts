import type { Sql } from '../../database/sql.js';

/**
 * True if the hold `u` belongs to the upload that stored the blob `b`, and not to a duplicate. Only that hold releases
 * the blob when it is cancelled. Otherwise an unused duplicate would delete a blob that was detached to be kept.
 *
 * The mark is that both rows have the same time. A state of its own is not possible: processes of release 1.0.0
 * would not see such a row as a hold, and would delete its blob.
 */
export const STORED_THE_BLOB = 'u.created_at <= b.created_at';

/** Adds a hold. Returns false if the blob is gone. */
export async function insertHold(sql: Sql, id: string, blobId: string): Promise<boolean> {
  const { uploads, blobs } = sql.tables;
  const rows = await sql.query(
    `insert into ${uploads} (id, state, blob_id)
     select $1::uuid, 'held', id from ${blobs} where id = $2 for key share returning 1`,
    [id, blobId],
    { prepare: true },
  );
  return rows.length > 0;
}

/**
 * Selects the holds in `$1` that are not locked. A hold is locked while an open transaction ends it. That may be the
 * caller's own transaction, so the statement must not wait. If that transaction rolls back, the sweep ends the hold.
 */
function unlockedHolds({ tables }: Sql): string {
  return `select id from ${tables.uploads} where id = any($1::uuid[]) and state = 'held' for update skip locked`;
}

/** Ends holds, and leaves their blobs as they are. A direct upload keeps its row, which its signed id points at. */
export async function endHolds(sql: Sql, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await sql.query(
    `with holds as (${unlockedHolds(sql)}), direct as (
       update ${sql.tables.uploads} set state = 'attached' where id in (select id from holds) and direct is not null
     )
     delete from ${sql.tables.uploads} where id in (select id from holds) and direct is null`,
    [ids],
  );
}

/** A direct upload releases its blob with a second row, since its own row must last as long as the blob does. */
async function endHoldsAndReleaseBlobs(sql: Sql, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await sql.query(
    `with holds as (${unlockedHolds(sql)}), ended as (
       update ${sql.tables.uploads} set state = case when direct is null then 'released' else 'attached' end
       where id in (select id from holds) returning state, blob_id
     )
     insert into ${sql.tables.uploads} (id, state, blob_id)
     select gen_random_uuid(), 'released', blob_id from ended where state = 'attached'`,
    [ids],
  );
}

/** Ends the holds of uploads that were not used, and releases the blobs that they stored. Returns all the blob ids. */
export async function cancelHolds(sql: Sql, ids: string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const holds = await sql.query<{ id: string; blobId: string; stored: boolean }>(
    `select u.id, b.id as "blobId", ${STORED_THE_BLOB} as stored
     from ${sql.tables.uploads} u join ${sql.tables.blobs} b on b.id = u.blob_id
     where u.id = any($1::uuid[]) and u.state = 'held'`,
    [ids],
  );
  const idsOf = (stored: boolean): string[] =>
    holds.filter((hold) => hold.stored === stored).map(({ id }) => id);
  await endHoldsAndReleaseBlobs(sql, idsOf(true));
  await endHolds(sql, idsOf(false));
  return holds.map(({ blobId }) => blobId);
}
