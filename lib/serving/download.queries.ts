import { ATTACHED_BLOB_COLUMNS, type AttachedBlobRow } from '../attachments/attachment.queries.js';
import { BLOB_COLUMNS, type BlobRow } from '../blobs/blob.queries.js';
import { batched } from '../database/batched.js';

export const findServedBlob = batched(async (sql, ids: string[]) => {
  const rows = await sql.query<BlobRow>(
    `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b where b.id = any($1::uuid[])`,
    [ids],
    { prepare: true },
  );
  return ids.map((id) => rows.find((row) => row.id === id));
});

export const findServedAttachment = batched(async (sql, ids: string[]) => {
  const rows = await sql.query<AttachedBlobRow>(
    `select ${ATTACHED_BLOB_COLUMNS} from ${sql.tables.attachments} a join ${sql.tables.blobs} b on b.id = a.blob_id
     where a.id = any($1::uuid[])`,
    [ids],
    { prepare: true },
  );
  return ids.map((id) => rows.find((row) => row.attachment.id === id));
});
