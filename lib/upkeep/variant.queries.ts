import { BLOB_COLUMNS, type BlobRow } from '../blobs/blob.queries.js';
import type { ObjectLocation } from '../blobs/storages.js';
import type { Sql } from '../database/sql.js';
import type { Page } from './batches.js';
import { scan } from './scan.queries.js';

export interface AttachedBlob extends BlobRow {
  /** Of the attachments' metadata, only the focus is read. */
  slots: { recordType: string; name: string; metadata: { focus: unknown } }[];
  /** The digests of its variants, and whether each could be made. */
  variants: Record<string, boolean>;
}

/** The blobs that are attached in a slot of one of these names. */
export function scanAttachedBlobs(sql: Sql, slotNames: string[]): AsyncGenerator<Page<AttachedBlob>> {
  const { blobs, attachments, variants } = sql.tables;
  const select = `select ${BLOB_COLUMNS}, used.slots, (
      select coalesce(json_object_agg(v.digest, v.error is null), '{}') from ${variants} v where v.blob_id = b.id
    ) as variants
    from page b, lateral (
      select jsonb_agg(distinct jsonb_build_object('recordType', a.record_type, 'name', a.name,
        'metadata', jsonb_build_object('focus', a.metadata -> 'focus'))) as slots
      from ${attachments} a where a.blob_id = b.id and a.name = any($1::text[])
    ) used
    where b.type <> 'file' and not b.damaged and used.slots is not null`;
  return scan(sql, blobs, select, [slotNames]);
}

/** The variants made before `time`, and the failures to make one. */
export function scanVariants(
  sql: Sql,
  time: string,
): AsyncGenerator<Page<ObjectLocation & { size: number; stored: boolean }>> {
  const select = 'select id as key, storage, size, error is null as stored from page where created_at <= $1';
  return scan(sql, sql.tables.variants, select, [time]);
}
