import { lockBlobs } from '../../blobs/retention/purge.queries.js';
import type { Scope } from '../../blobs/scopes/scope.js';
import { scopeKeySql } from '../../blobs/sha1-column.js';
import type { ObjectLocation } from '../../blobs/storages.js';
import { ID_LIST, type Sql } from '../../database/sql.js';
import type { Page } from '../batches.js';
import { scan } from '../scan.queries.js';

/** What the database says of the bytes of a blob or a variant. */
export interface ObjectRow extends ObjectLocation {
  kind: 'blob' | 'variant';
  size: number;
  contentType: string;
  /** Variants have none. */
  sha256: string | null;
  damaged: boolean;
}

const SHARED_COLUMNS = 'id as key, storage, size::float8 as size, content_type as "contentType"';
const BLOB_OBJECT = `'blob' as kind, ${SHARED_COLUMNS}, sha256, damaged`;
const VARIANT_OBJECT = `'variant' as kind, ${SHARED_COLUMNS}, null as sha256, false as damaged`;

export function nameOf({ kind, key }: ObjectRow): string {
  return `${kind} ${key}`;
}

/** Without a storage or a scope, the objects of all. */
export interface ObjectFilter {
  storage?: string;
  scope?: Scope;
}

/** Yields the blobs first, and then the variants. */
export async function* scanObjects(
  sql: Sql,
  { storage, scope }: ObjectFilter,
): AsyncGenerator<Page<ObjectRow>> {
  const { blobs, variants } = sql.tables;
  const parameters = [storage ?? null, scope?.key ?? null];
  const matching = (scopeKey: string): string =>
    `from page where storage = coalesce($1, storage) and ($2::text is null or $2 = ${scopeKey})`;
  const scopeOfVariant = `(select ${scopeKeySql('b')} from ${blobs} b where b.id = page.blob_id)`;
  yield* scan<ObjectRow>(sql, blobs, `select ${BLOB_OBJECT} ${matching(scopeKeySql('page'))}`, parameters);
  yield* scan<ObjectRow>(
    sql,
    variants,
    `select ${VARIANT_OBJECT} ${matching(scopeOfVariant)} and error is null`,
    parameters,
  );
}

/** The rows of these keys, in whichever storage. */
export async function findObjects(sql: Sql, keys: string[]): Promise<Map<string, ObjectRow>> {
  const rows = await sql.query<ObjectRow>(
    `select ${BLOB_OBJECT} from ${sql.tables.blobs} where id = any(${ID_LIST})
     union all select ${VARIANT_OBJECT} from ${sql.tables.variants} where id = any(${ID_LIST})`,
    [keys],
  );
  return new Map(rows.map((row) => [row.key, row]));
}

export async function findObject(sql: Sql, key: string): Promise<ObjectRow | undefined> {
  return (await findObjects(sql, [key])).get(key);
}

/**
 * Points a row to another storage, or returns false if the row is gone. It needs a transaction, and fails instead of
 * waiting long for one of the app's transactions. If the target already has the same content, the blob gets the next
 * `twin` number.
 */
export async function moveRow(
  sql: Sql,
  { kind, key, storage }: ObjectRow,
  to: string,
  wait: boolean,
): Promise<boolean> {
  const { blobs, variants } = sql.tables;
  if (kind === 'blob' && wait) await lockBlobs(sql, [key], 'wait');
  else if (kind === 'blob') await sql.query(`select from ${blobs} where id = $1 for update nowait`, [key]);
  const update =
    kind === 'variant'
      ? `update ${variants} set storage = $3`
      : `update ${blobs} b set storage = $3, damaged = false, twin = (
           select coalesce(max(t.twin) + 1, 0) from ${blobs} t
           where (t.sha1, t.sha256, t.storage, t.content_type) = (b.sha1, b.sha256, $3, b.content_type)
         )`;
  const rows = await sql.query(`${update} where id = $1 and storage = $2 returning 1`, [key, storage, to]);
  return rows.length > 0;
}

/**
 * Deletes the rows of variants that are still in the storage given, unless a transaction is working on them.
 * Returns those that had an object.
 */
export function deleteVariants(
  sql: Sql,
  variants: ObjectLocation[],
): Promise<(ObjectLocation & { size: number })[]> {
  return sql.query(
    `with deleted as (
       delete from ${sql.tables.variants} where id = any(array(
         select id from ${sql.tables.variants}
         where id = any($1::uuid[]) and (id, storage) in (select * from unnest($1::uuid[], $2::text[]))
         for update skip locked
       )) returning *
     )
     select id as key, storage, size::float8 as size from deleted where error is null`,
    [variants.map(({ key }) => key), variants.map(({ storage }) => storage)],
  );
}
