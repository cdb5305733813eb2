import { batched } from '../../database/batched.js';
import { toJsonb } from '../../database/sql.js';
import { BLOB_COLUMNS, type BlobIdentity, type BlobRow } from '../blob.queries.js';
import { sha1ColumnSql } from '../sha1-column.js';

type Held<T> = T & { holdId: string };

/**
 * Finds a blob by its content and adds a hold, in one statement. The lock makes a concurrent purge wait. If the purge
 * came first, no blob is found.
 */
export const holdDuplicate = batched(async (sql, files: Held<BlobIdentity>[]) => {
  const rows = await sql.query<Held<BlobRow>>(
    `with found as (
       select hit.*, file."holdId"
       from json_to_recordset($1::json)
         file("holdId" uuid, sha1 text, "scopeKey" text, sha256 text, storage text, "contentType" text),
       lateral (
         select ${BLOB_COLUMNS} from ${sql.tables.blobs} b
         where (b.sha1, b.sha256, b.storage, b.content_type)
           = (${sha1ColumnSql('file.sha1', 'file."scopeKey"')}, file.sha256, file.storage, file."contentType")
         order by b.twin limit 1 for key share
       ) hit
     ), holds as (
       insert into ${sql.tables.uploads} (id, state, blob_id) select "holdId", 'held', id from found
     )
     select * from found`,
    [JSON.stringify(files, ['holdId', 'sha1', 'scopeKey', 'sha256', 'storage', 'contentType'])],
    { prepare: true },
  );
  return files.map(({ holdId }): BlobRow | undefined => rows.find((row) => row.holdId === holdId));
});

/** Long enough for another process to commit its insert, and too short to block the pool. */
const INSERT_LOCK_TIMEOUT = '25ms';

/**
 * Inserts a blob and a hold on it, with the same time. Returns false if the same content is there already.
 * On the pool it fails with a lock timeout if an open transaction has inserted the same content.
 */
export const insertHeldBlob = batched(async (sql, blobs: (Held<BlobRow> & { twin: number })[]) => {
  const withTimeout = sql.ormTransaction
    ? ''
    : `where set_config('lock_timeout', '${INSERT_LOCK_TIMEOUT}', true) is not null`;
  // The rows are sorted, so that two processes with the same contents do not deadlock.
  const rows = await sql.query<{ id: string }>(
    `with given as (
       select * from jsonb_to_recordset($1::jsonb) given(id uuid, storage text, type text, size bigint,
         "contentType" text, sha1 text, sha256 text, metadata jsonb, analyzed boolean, "analysisError" text,
         twin smallint, "scopeKey" text, "holdId" uuid) ${withTimeout}
     ), made as (
       insert into ${sql.tables.blobs}
         (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed, analysis_error, twin)
       select id, storage, type, size, "contentType", ${sha1ColumnSql('sha1', '"scopeKey"')}, sha256,
         metadata, analyzed, "analysisError", twin
       from given order by sha256, storage, "contentType" on conflict do nothing returning id
     )
     insert into ${sql.tables.uploads} (id, state, blob_id)
     select "holdId", 'held', id from made join given using (id) returning blob_id as id`,
    [toJsonb(blobs)],
    { prepare: true },
  );
  return blobs.map(({ id }) => rows.some((row) => row.id === id));
});
