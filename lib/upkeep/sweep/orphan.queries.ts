import type { RemovedAttachment } from '../../attachments/attachment.queries.js';
import type { FreedBlob } from '../../blobs/retention/release.queries.js';
import type { Sql } from '../../database/sql.js';
import { BATCH_SIZE, type Page } from '../batches.js';

/** An attachment whose record is gone. */
export type Orphan = RemovedAttachment & FreedBlob;

/** Lists the record types by jumping through the index from one type to the next. */
export async function findRecordTypes(sql: Sql): Promise<string[]> {
  const { attachments } = sql.tables;
  const rows = await sql.query<{ type: string }>(
    `with recursive types as (
       select min(record_type) as type from ${attachments}
       union all
       select (select min(record_type) from ${attachments} where record_type > type) from types where type is not null
     )
     select type from types where type is not null`,
  );
  return rows.map(({ type }) => type);
}

/** The attachments of a record type. All those of one record come in the same page. */
export async function* scanAttachments(
  sql: Sql,
  recordType: string,
): AsyncGenerator<Page<RemovedAttachment>> {
  const { attachments } = sql.tables;
  for (let after: string | undefined; ;) {
    // Comparing and ordering by both columns leaves the slot index as the only cheap plan, whatever the statistics.
    const rows = await sql.query<RemovedAttachment>(
      `with last as (
         select max(record_id) as id from (
           select record_type, record_id from ${attachments}
           where (record_type, record_id) ${after === undefined ? '>=' : '>'} ($1, $2)
           order by record_type, record_id limit ${BATCH_SIZE}
         ) page where record_type = $1
       )
       select id, record_type as "recordType", record_id as "recordId", name, blob_id as "blobId" from ${attachments}
       where record_type = $1 and record_id ${after === undefined ? '>=' : '>'} $2
         and record_id <= (select id from last) order by record_id`,
      [recordType, after ?? ''],
    );
    after = rows.at(-1)?.recordId;
    if (after === undefined) return;
    yield { rows, scanned: rows.length };
  }
}

/** Returns the ids of those attachments that no other transaction is working on. */
export async function lockAttachments(sql: Sql, ids: string[]): Promise<string[]> {
  const rows = await sql.query<{ id: string }>(
    `select id from ${sql.tables.attachments} where id = any($1::uuid[]) for update skip locked`,
    [ids],
  );
  return rows.map(({ id }) => id);
}
