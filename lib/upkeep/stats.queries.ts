import { decodeScope } from '../blobs/scopes/scope.js';
import { scopeKeySql } from '../blobs/sha1-column.js';
import type { Sql } from '../database/sql.js';
import type { BlobStats, StorageStats } from './reports.js';

function total(expression: string, kind = 'blob'): string {
  return `coalesce(sum(${expression}) filter (where kind = '${kind}'), 0)::float8`;
}

const TOTALS = `${total('1')} as blobs, ${total('size')} as bytes, ${total('uses')} as attachments,
  ${total('size * greatest(uses - 1, 0)')} as "savedBytes", ${total('(uses = 0)::int')} as "unattachedBlobs",
  ${total('(not analyzed)::int')} as "unanalyzedBlobs", ${total('damaged::int')} as "damagedBlobs",
  ${total('1', 'variant')} as variants, ${total('size', 'variant')} as "variantBytes"`;

/** The totals of one storage, of one scope, or of everything. */
interface TotalsRow extends StorageStats {
  storage: string | null;
  scopeKey: string | null;
  scopeName: string | null;
}

/** One row for each blob and variant. */
function objectsSql({ tables: { blobs, attachments, variants, scopes } }: Sql): string {
  const key = scopes ? scopeKeySql('b') : 'null::text';
  return `select 'blob' as kind, storage, size, coalesce(uses, 0) as uses, analyzed, damaged, ${key} as key
    from ${blobs} b
    left join (select blob_id, count(*) as uses from ${attachments} group by blob_id) a on a.blob_id = b.id
    union all
    select 'variant', v.storage, v.size, null, null, null, ${key}
    from ${variants} v ${scopes ? `left join ${blobs} b on b.id = v.blob_id` : ''} where error is null`;
}

export async function findStats(sql: Sql): Promise<BlobStats> {
  const { scopes } = sql.tables;
  const scopeName = scopes ? `(select name from ${scopes.totals} s where s.key = objects.key)` : 'null';
  const rows = await sql.query<TotalsRow>(
    `select storage, key as "scopeKey", ${scopeName} as "scopeName", ${TOTALS}
     from (${objectsSql(sql)}) objects group by grouping sets ((), (storage), (key))
     having grouping(key) = 1 or key is not null
     order by storage nulls first, key nulls first`,
  );
  // A scope whose name is lost appears under its key.
  const named = rows.map(({ storage, scopeKey, scopeName, ...stats }) => ({
    storage,
    scope: scopeName === null ? scopeKey : decodeScope(scopeName).name,
    stats,
  }));
  const by = (group: 'storage' | 'scope'): Record<string, StorageStats> =>
    Object.fromEntries(named.flatMap(({ [group]: name, stats }) => (name === null ? [] : [[name, stats]])));
  // The row for everything comes first, and is there even if the tables are empty.
  const [all] = named as [(typeof named)[number]];
  return { ...all.stats, storages: by('storage'), ...(scopes && { scopes: by('scope') }) };
}
