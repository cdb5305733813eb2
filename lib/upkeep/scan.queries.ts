import { BLOB_COLUMNS, type BlobRow } from '../blobs/blob.queries.js';
import type { Parameter, Sql } from '../database/sql.js';
import { BATCH_SIZE, type Page } from './batches.js';

export const BEFORE_ALL_IDS = '00000000-0000-0000-0000-000000000000';

/** Returns a time from the database's clock, because that clock also wrote the times in the rows. */
export async function secondsAgo(sql: Sql, seconds: number): Promise<string> {
  const [row] = await sql.query<{ time: string }>(
    `select to_json(now() - make_interval(secs => $1)) #>> '{}' as time`,
    [seconds],
  );
  return (row as { time: string }).time;
}

/**
 * Reads a table in slices by primary key, and runs `select` on each slice, which is available to it as `page`. The
 * slice is taken before any filter applies, so that no query plan can read the whole table for one batch.
 */
export async function* scan<Row>(
  sql: Sql,
  table: string,
  select: string,
  parameters: Parameter[] = [],
): AsyncGenerator<Page<Row>> {
  const query = `with page as materialized (
      select * from ${table} where id > $${parameters.length + 1} order by id limit ${BATCH_SIZE}
    )
    select id as last, (select count(*)::int from page) as scanned,
      (select coalesce(json_agg(found), '[]') from (${select}) found) as rows
    from (select id from page order by id desc limit 1) last`;
  for (let after = BEFORE_ALL_IDS; ;) {
    const [page] = await sql.query<Page<Row> & { last: string }>(query, [...parameters, after]);
    if (!page) return;
    yield page;
    after = page.last;
  }
}

const ANALYSIS_FILTERS = {
  // A damaged blob would fail again in every sweep.
  due: 'not b.analyzed and not b.damaged',
  unanalyzed: 'not b.analyzed',
  all: 'true',
};

export type AnalysisScope = keyof typeof ANALYSIS_FILTERS;

export function scanForAnalysis(sql: Sql, scope: AnalysisScope): AsyncGenerator<Page<BlobRow>> {
  return scan(sql, sql.tables.blobs, `select ${BLOB_COLUMNS} from page b where ${ANALYSIS_FILTERS[scope]}`);
}

/**
 * Makes the queries of this transaction fail if row security would hide a row, because a hidden row would look deleted.
 */
export async function forbidHiddenRows(sql: Sql): Promise<void> {
  await sql.query(`select set_config('row_security', 'off', true)`);
}
