import { decodeScope } from '../blobs/scopes/scope.js';
import { scopeKeySql } from '../blobs/sha1-column.js';
import type { ScopeTables, Sql } from '../database/sql.js';
import type { BlobStats, StorageStats } from './reports.js';

function total(expression: string, kind = 'blob'): string {
  return `coalesce(sum(${expression}) filter (where kind = '${kind}'), 0)::float8`;
}

const TOTALS = `${total('1')} as blobs, ${total('size')} as bytes, ${total('uses')} as attachments,
  ${total('size * greatest(uses - 1, 0)')} as "savedBytes", ${total('(uses = 0)::int')} as "unattachedBlobs",
  ${total('(not analyzed)::int')} as "unanalyzedBlobs", ${total('damaged::int')} as "damagedBlobs",
  ${total('1', 'variant')} as variants, ${total('size', 'variant')} as "variantBytes"`;

/** One row for each blob and variant. */
function objectsSql({ tables: { blobs, attachments, variants } }: Sql): string {
  return `select 'blob' as kind, storage, size, coalesce(uses, 0) as uses, analyzed, damaged, ${scopeKeySql('b')} as key
    from ${blobs} b
    left join (select blob_id, count(*) as uses from ${attachments} group by blob_id) a on a.blob_id = b.id
    union all
    select 'variant', v.storage, v.size, null, null, null, ${scopeKeySql('b')}
    from ${variants} v left join ${blobs} b on b.id = v.blob_id where error is null`;
}

export async function findStats(sql: Sql): Promise<BlobStats> {
  const rows = await sql.query<StorageStats & { storage: string | null }>(
    `select storage, ${TOTALS} from (${objectsSql(sql)}) objects group by rollup (storage) order by storage nulls first`,
  );
  // The rollup's row comes first, and is there even if the tables are empty.
  const [all, ...each] = rows.map(({ storage, ...stats }) => [storage, stats]) as [
    [null, StorageStats],
    ...[string, StorageStats][],
  ];
  const { scopes } = sql.tables;
  return {
    ...all[1],
    storages: Object.fromEntries(each),
    ...(scopes && { scopes: await findScopeStats(sql, scopes) }),
  };
}

/** A scope whose name is lost appears under its key. */
async function findScopeStats(sql: Sql, { totals }: ScopeTables): Promise<Record<string, StorageStats>> {
  const rows = await sql.query<StorageStats & { key: string; name: string | null }>(
    `select key, (select name from ${totals} s where s.key = objects.key), ${TOTALS}
     from (${objectsSql(sql)}) objects where key is not null group by key`,
  );
  return Object.fromEntries(
    rows.map(({ key, name, ...stats }) => [name === null ? key : decodeScope(name).name, stats]),
  );
}
