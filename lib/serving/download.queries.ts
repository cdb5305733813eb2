import { BLOB_COLUMNS, type BlobRow } from '../blobs/blob.queries.js';
import { batched } from '../database/batched.js';
import { ID_LIST } from '../database/sql.js';

export const findServedBlob = batched(async (sql, ids: string[]) => {
  const rows = await sql.query<BlobRow>(
    `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b where b.id = any(${ID_LIST})`,
    [ids],
    { prepare: true },
  );
  return ids.map((id) => rows.find((row) => row.id === id));
});
