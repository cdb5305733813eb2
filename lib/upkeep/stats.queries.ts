import type { Sql } from '../database/sql.js';
import type { BlobStats, StorageStats } from './reports.js';

export async function findStats(sql: Sql): Promise<BlobStats> {
  const { blobs, attachments, variants } = sql.tables;
  const total = (expression: string, kind = 'blob'): string =>
    `coalesce(sum(${expression}) filter (where kind = '${kind}'), 0)::float8`;
  const rows = await sql.query<StorageStats & { storage: string | null }>(
    `select storage, ${total('1')} as blobs, ${total('size')} as bytes, ${total('uses')} as attachments,
       ${total('size * greatest(uses - 1, 0)')} as "savedBytes", ${total('(uses = 0)::int')} as "unattachedBlobs",
       ${total('(not analyzed)::int')} as "unanalyzedBlobs", ${total('damaged::int')} as "damagedBlobs",
       ${total('1', 'variant')} as variants, ${total('size', 'variant')} as "variantBytes"
     from (
       select 'blob' as kind, storage, size, coalesce(uses, 0) as uses, analyzed, damaged from ${blobs} b
       left join (select blob_id, count(*) as uses from ${attachments} group by blob_id) a on a.blob_id = b.id
       union all
       select 'variant', storage, size, null, null, null from ${variants} where error is null
     ) objects
     group by rollup (storage) order by storage nulls first`,
  );
  // The rollup's row comes first, and is there even if the tables are empty.
  const [all, ...each] = rows.map(({ storage, ...stats }) => [storage, stats]) as [
    [null, StorageStats],
    ...[string, StorageStats][],
  ];
  return { ...all[1], storages: Object.fromEntries(each) };
}
