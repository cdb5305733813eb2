import { batched } from '../database/batched.js';
import type { Sql } from '../database/sql.js';

export interface VariantRow {
  key: string;
  storage: string;
  size: number;
  contentType: string;
  width: number;
  height: number;
  error: string | null;
}

/** A stored failure expires, because a timeout under load does not mean that the file is damaged. */
const STALE_FAILURE = "v.error is not null and v.created_at < now() - interval '1 hour'";

export function findVariant(sql: Sql, blobId: string, digest: string): Promise<VariantRow | undefined> {
  return findVariants(sql, { blobId, digest });
}

const findVariants = batched(async (sql, wanted: { blobId: string; digest: string }[]) => {
  const rows = await sql.query<{ variant: VariantRow | null }>(
    `select (
       select json_build_object('key', id, 'storage', storage, 'size', size, 'contentType', content_type,
         'width', width, 'height', height, 'error', error)
       from ${sql.tables.variants} v
       where v.blob_id = (item->>'blobId')::uuid and v.digest = item->>'digest' and not (${STALE_FAILURE})
     ) as variant
     from json_array_elements($1::json) with ordinality wanted(item, position) order by position`,
    [JSON.stringify(wanted)],
    { prepare: true },
  );
  return rows.map(({ variant }) => variant ?? undefined);
});

/**
 * Returns false if the blob is gone, or if another process stored the variant first. A stored failure is
 * replaced.
 */
export async function insertVariant(
  sql: Sql,
  blobId: string,
  digest: string,
  row: VariantRow,
): Promise<boolean> {
  const rows = await sql.query(
    `insert into ${sql.tables.variants} as v (id, blob_id, digest, storage, size, content_type, width, height, error)
     select $1::uuid, id, $3, $4, $5::bigint, $6, $7::int, $8::int, $9 from ${sql.tables.blobs} where id = $2 for key share
     on conflict (blob_id, digest) do update
     set (id, storage, size, content_type, width, height, error, created_at) = (excluded.id, excluded.storage,
       excluded.size, excluded.content_type, excluded.width, excluded.height, excluded.error, now())
     where v.error is not null returning 1`,
    [row.key, blobId, digest, row.storage, row.size, row.contentType, row.width, row.height, row.error],
    { prepare: true },
  );
  return rows.length > 0;
}

/** Leaves the row alone if it has moved to another storage since it was read. */
export async function deleteVariant(sql: Sql, { key, storage }: VariantRow): Promise<void> {
  await sql.query(`delete from ${sql.tables.variants} where id = $1 and storage = $2`, [key, storage]);
}
