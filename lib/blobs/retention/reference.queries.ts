import type { Sql } from '../../database/sql.js';

/** A template for `format`, which takes a table and a column. The subquery does not use `b`, so it runs only once. */
const IS_IN_JSON = `to_jsonb(b.id) in (select distinct j.id from %s r,
  jsonb_path_query(r.%I::jsonb, 'strict $.** ? (@ like_regex "^[0-9a-f-]{36}$")') j(id))`;

/** SQL that is true when an attachment or a row in the app's tables refers to the blob `b`. */
export async function isReferencedSql(sql: Sql): Promise<string> {
  const attached = `exists (select from ${sql.tables.attachments} r where r.blob_id = b.id)`;
  return `(${attached} or ${await isReferencedByAppSql(sql)})`;
}

/** SQL that is true when a row in the app's tables refers to the blob `b`. */
export async function isReferencedByAppSql(sql: Sql): Promise<string> {
  const tests = [...(await testsOfForeignKeys(sql)), ...(await testsOfKeylessRelations(sql))];
  return `(${tests.map(({ test }) => test).join(' or ') || 'false'})`;
}

/**
 * Reads the foreign keys from the catalog, because a key with `on delete cascade` or `set null` would not stop a
 * delete.
 */
function testsOfForeignKeys(sql: Sql): Promise<{ test: string }[]> {
  const { blobs, attachments, uploads, variants } = sql.tables;
  return sql.query(
    `select format('exists (select from %s r where %s)', k.conrelid::regclass, (
       select string_agg(format('r.%I = b.%I', own.attname, ours.attname), ' and ')
       from unnest(k.conkey, k.confkey) pair(own, ours)
       join pg_attribute own on own.attrelid = k.conrelid and own.attnum = pair.own
       join pg_attribute ours on ours.attrelid = k.confrelid and ours.attnum = pair.ours
     )) as test
     from pg_constraint k
     where k.contype = 'f' and k.confrelid = $1::regclass and k.conparentid = 0
       and k.conrelid <> all($2::regclass[])`,
    [blobs, [attachments, uploads, variants]],
  );
}

/** Covers the relations that MikroORM knows but that have no foreign key in the database. */
async function testsOfKeylessRelations(sql: Sql): Promise<{ test: string }[]> {
  const { blobs, blobColumns } = sql.tables;
  if (blobColumns.length === 0) return [];
  return sql.query(
    `select distinct format(case
         when a.atttypid = 'uuid'::regtype then 'exists (select from %s r where r.%I = b.id)'
         when a.atttypid in ('json'::regtype, 'jsonb'::regtype) then $3
         else 'exists (select from %s r where r.%I::text = b.id::text)'
       end, t.oid::regclass, a.attname) as test
     from jsonb_to_recordset($2::jsonb) known("schema" text, "table" text, "column" text)
     join pg_class t on t.relname = known.table and t.relkind in ('r', 'p')
     join pg_namespace n on n.oid = t.relnamespace
     join pg_attribute a on a.attrelid = t.oid and a.attname = known.column
     where coalesce(known.schema in ('*', n.nspname), pg_table_is_visible(t.oid)) and not exists (
       select from pg_constraint k where k.conrelid = t.oid and k.confrelid = $1::regclass and a.attnum = any(k.conkey)
     )`,
    [blobs, JSON.stringify(blobColumns), IS_IN_JSON],
  );
}
