import type { Sql } from '../../database/sql.js';
import { STORED_THE_BLOB } from './hold.queries.js';

/** The blob of a deleted attachment. `purges` is false if the attachment was detached. */
export interface FreedBlob {
  blobId: string;
  purges: boolean;
}

/** Releases or keeps each blob. One that is both purged and detached is kept. Returns the ids of those released. */
export async function releaseOrKeepBlobs(sql: Sql, freed: FreedBlob[]): Promise<string[]> {
  const kept = new Set(freed.filter(({ purges }) => !purges).map(({ blobId }) => blobId));
  const released = freed.map(({ blobId }) => blobId).filter((id) => !kept.has(id));
  await releaseBlobs(sql, released);
  await keepBlobs(sql, [...kept]);
  return released;
}

/** Asks for blobs to be deleted once nothing needs them. */
async function releaseBlobs(sql: Sql, blobIds: string[]): Promise<void> {
  if (blobIds.length === 0) return;
  await sql.query(
    `insert into ${sql.tables.uploads} (id, state, blob_id)
     select gen_random_uuid(), 'released', id from ${sql.tables.blobs} where id = any($1::uuid[]) for key share`,
    [blobIds],
  );
}

/**
 * Protects detached blobs from earlier requests to delete them. It deletes their releases. It also turns the hold
 * that stored each blob into the hold of a duplicate, by moving its time forward: see {@link STORED_THE_BLOB}.
 */
async function keepBlobs(sql: Sql, blobIds: string[]): Promise<void> {
  if (blobIds.length === 0) return;
  const { uploads, blobs } = sql.tables;
  await sql.query(
    `with b as materialized (
       select id, created_at from ${blobs} where id = any($1::uuid[]) order by id for key share
     ), requests as (
       select u.id, u.state, b.created_at from ${uploads} u join b on b.id = u.blob_id
       where u.state = 'released' or (u.state = 'held' and ${STORED_THE_BLOB}) for update of u skip locked
     ), withdrawn as (
       delete from ${uploads} where id in (select id from requests where state = 'released')
     )
     update ${uploads} u set created_at = requests.created_at + interval '1 microsecond'
     from requests where u.id = requests.id and requests.state = 'held'`,
    [blobIds],
  );
}
