import type { Sql } from '../../database/sql.js';
import { scopeKeySql } from '../sha1-column.js';
import type { ObjectLocation } from '../storages.js';
import { isReferencedSql } from './reference.queries.js';

export interface PurgedBlob extends ObjectLocation {
  size: number;
  scopeKey: string | null;
  variants: ObjectLocation[];
}

const LOCK_WAIT = '1s';

/**
 * Returns the released blobs that have no attachment and no hold. It deletes the releases of blobs that are still
 * attached, because the removal of that attachment decides later whether the blob is kept.
 */
export async function findReleased(sql: Sql, ids: string[]): Promise<string[]> {
  const { uploads, attachments } = sql.tables;
  const rows = await sql.query<{ id: string }>(
    `with releases as (
       select u.id, u.blob_id, exists (select from ${attachments} a where a.blob_id = u.blob_id) as attached
       from ${uploads} u where u.blob_id = any($1::uuid[]) and u.state = 'released'
     ), forgotten as (
       delete from ${uploads} where id in (
         select id from ${uploads} where id in (select id from releases where attached) for update skip locked
       )
     )
     select distinct blob_id as id from releases r
     where not attached and not exists (select from ${uploads} h where h.blob_id = r.blob_id and h.state = 'held')`,
    [ids],
  );
  return rows.map(({ id }) => id);
}

/**
 * Locks blobs for deletion. Every statement that adds a reference to a blob needs a lock that conflicts with this one.
 */
export async function lockBlobs(sql: Sql, ids: string[], mode: 'skip' | 'wait'): Promise<string[]> {
  // Row security could hide a reference from us. With `row_security` off, the purge fails in that case instead.
  const shortWait = mode === 'wait' ? `, set_config('lock_timeout', '${LOCK_WAIT}', true)` : '';
  await sql.query(`select set_config('row_security', 'off', true)${shortWait}`);
  const rows = await sql.query<{ id: string }>(
    `select id from ${sql.tables.blobs} where id = any($1::uuid[]) for update ${mode === 'skip' ? 'skip locked' : ''}`,
    [ids],
  );
  return rows.map(({ id }) => id);
}

/** Deletes the rows of the released blobs that nothing needs. An earlier statement must have locked them. */
export async function deleteUnneeded(sql: Sql, lockedIds: string[]): Promise<PurgedBlob[]> {
  const { blobs, uploads, variants } = sql.tables;
  return sql.query<PurgedBlob>(
    `with unheld as (
       select b.id, ${await isReferencedSql(sql)} as referenced from ${blobs} b
       where b.id = any($1::uuid[])
         and exists (select from ${uploads} u where u.blob_id = b.id and u.state = 'released')
         and not exists (select from ${uploads} u where u.blob_id = b.id and u.state = 'held')
     ), forgotten as (
       delete from ${uploads} u using unheld
       where u.blob_id = unheld.id and (u.state = 'released' or not unheld.referenced)
     )
     delete from ${blobs} b using unheld where b.id = unheld.id and not unheld.referenced
     returning b.id as key, b.storage, b.size::float8 as size, ${scopeKeySql('b')} as "scopeKey", (
       select coalesce(json_agg(json_build_object('storage', v.storage, 'key', v.id)), '[]')
       from ${variants} v where v.blob_id = b.id and v.error is null
     ) as variants`,
    [lockedIds],
  );
}
