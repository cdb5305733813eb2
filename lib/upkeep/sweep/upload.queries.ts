import { DIRECT_COLUMNS, type DirectRow } from '../../blobs/direct/upload.queries.js';
import { cancelHolds, STORED_THE_BLOB } from '../../blobs/retention/hold.queries.js';
import { isReferencedByAppSql, isReferencedSql } from '../../blobs/retention/reference.queries.js';
import type { Sql } from '../../database/sql.js';
import { BATCH_SIZE, type Page } from '../batches.js';
import { BEFORE_ALL_IDS, scan } from '../scan.queries.js';

/** The ids of the blobs that have a row in the uploads table. */
export async function* scanUploadedBlobs(sql: Sql): AsyncGenerator<Page<string>> {
  for (let after: string | undefined = BEFORE_ALL_IDS; after !== undefined;) {
    const rows: { id: string }[] = await sql.query(
      `select blob_id as id from ${sql.tables.uploads} where blob_id > $1 order by blob_id limit ${BATCH_SIZE}`,
      [after],
    );
    const ids = [...new Set(rows.map(({ id }) => id))];
    yield { rows: ids, scanned: ids.length };
    after = ids.at(-1);
  }
}

/**
 * Cancels the holds created before `time`, except those being attached, and returns their number. Needs a transaction.
 */
export async function cancelOldHolds(sql: Sql, blobIds: string[], time: string): Promise<number> {
  const holds = await sql.query<{ id: string }>(
    `select id from ${sql.tables.uploads}
     where blob_id = any($1::uuid[]) and state = 'held' and created_at <= $2 for update skip locked`,
    [blobIds, time],
  );
  await cancelHolds(
    sql,
    holds.map(({ id }) => id),
  );
  return holds.length;
}

/** Releases blobs, except those that a transaction is deleting or moving. */
export async function releaseUnlocked(sql: Sql, blobIds: string[]): Promise<void> {
  await sql.query(
    `insert into ${sql.tables.uploads} (id, state, blob_id)
     select gen_random_uuid(), 'released', id from ${sql.tables.blobs}
     where id = any($1::uuid[]) for key share skip locked`,
    [blobIds],
  );
}

/** Deletes the rows of attached direct uploads that were created before `time`. */
export async function deleteAttachedUploads(sql: Sql, blobIds: string[], time: string): Promise<void> {
  await sql.query(
    `delete from ${sql.tables.uploads} where id = any(array(
       select id from ${sql.tables.uploads}
       where blob_id = any($1::uuid[]) and state = 'attached' and created_at <= $2 for update skip locked
     ))`,
    [blobIds, time],
  );
}

/** The direct and resumable uploads that have been pending since `time`. */
export function scanAbandoned(sql: Sql, time: string): AsyncGenerator<Page<DirectRow>> {
  const select = `select ${DIRECT_COLUMNS} from page where state = 'pending' and created_at <= $1`;
  return scan(sql, sql.tables.uploads, select, [time]);
}

/** Returns the ids of the direct uploads that are still pending. */
export async function findPendingIds(sql: Sql, ids: string[]): Promise<Set<string>> {
  const query = `select id from ${sql.tables.uploads} where id = any($1::uuid[]) and state = 'pending'`;
  return new Set((await sql.query<{ id: string }>(query, [ids])).map(({ id }) => id));
}

/** The state that a blob would have after its old holds were cancelled. */
interface BlobState {
  id: string;
  size: number;
  expiredHolds: number;
  attachments: number;
  released: boolean;
  /** Whether a newer hold or a row in the app's tables keeps the blob. */
  kept: boolean;
}

export async function findBlobStates(
  sql: Sql,
  blobIds: string[],
  time: string,
): Promise<Map<string, BlobState>> {
  const { uploads, blobs, attachments } = sql.tables;
  const rows = await sql.query<BlobState>(
    `select b.id, b.size::float8 as size, holds.expired as "expiredHolds", holds.releases > 0 as released,
       holds.young > 0 or ${await isReferencedByAppSql(sql)} as kept,
       (select count(*)::int from ${attachments} a where a.blob_id = b.id) as attachments
     from ${blobs} b, lateral (
       select count(*) filter (where u.state = 'held' and u.created_at <= $2)::int as expired,
         count(*) filter (where u.state = 'held' and u.created_at > $2) as young,
         count(*) filter (where u.state = 'released' or (u.state = 'held' and ${STORED_THE_BLOB})) as releases
       from ${uploads} u where u.blob_id = b.id
     ) holds
     where b.id = any($1::uuid[])`,
    [blobIds, time],
  );
  return new Map(rows.map((row) => [row.id, row]));
}

/** The blobs that nothing refers to, and that nobody has stored or held since `time`. */
export async function* scanUnattached(
  sql: Sql,
  time: string,
): AsyncGenerator<Page<{ id: string; size: number }>> {
  const select = `select b.id, b.size::float8 as size from page b
    where b.created_at <= $1 and (${await isReferencedSql(sql)} or exists (
      select from ${sql.tables.uploads} u where u.blob_id = b.id and u.state = 'held' and u.created_at > $1
    )) is false`;
  yield* scan<{ id: string; size: number }>(sql, sql.tables.blobs, select, [time]);
}
