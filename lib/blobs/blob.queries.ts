import { retryWhileLocked } from '../database/retry-while-locked.js';
import { type Parameter, type Sql, toJsonb } from '../database/sql.js';
import { BlobLockedError } from './blob-locked-error.js';
import { scopeKeySql, sha1ColumnSql, sha1Sql } from './sha1-column.js';

export interface Analysis {
  type: string;
  metadata: Record<string, unknown>;
  analyzed: boolean;
  analysisError: string | null;
}

/** What makes two blobs the same. */
export interface BlobIdentity {
  sha1: string;
  sha256: string;
  storage: string;
  contentType: string;
  scopeKey: string | null;
}

export interface BlobRow extends BlobIdentity, Analysis {
  id: string;
  size: number;
  damaged: boolean;
}

/** The columns of a {@link BlobRow}, from the blobs table under the alias `b`. */
export const BLOB_COLUMNS = `b.id, b.storage, b.type, b.size::float8 as size, b.content_type as "contentType",
  ${sha1Sql('b')} as sha1, ${scopeKeySql('b')} as "scopeKey", b.sha256,
  b.metadata, b.analyzed, b.analysis_error as "analysisError", b.damaged`;

export async function findBlob(sql: Sql, id: string): Promise<BlobRow | undefined> {
  const query = `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b where b.id = $1`;
  return (await sql.query<BlobRow>(query, [id], { prepare: true }))[0];
}

/** Looks in the scope first, and then among the blobs without a scope. */
export async function findBlobBySha1(
  sql: Sql,
  sha1: string,
  scopeKey: string | null,
): Promise<BlobRow | undefined> {
  const query = `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b
    where b.sha1 in ($1::text, ${sha1ColumnSql('$1::text', '$2::text')}) order by "scopeKey" nulls last, b.created_at limit 1`;
  return (await sql.query<BlobRow>(query, [sha1, scopeKey]))[0];
}

export function saveAnalysis(sql: Sql, id: string, analysis: Analysis): Promise<void> {
  const { type, metadata, analyzed, analysisError } = analysis;
  // A failure does not replace a result that another process has saved meanwhile.
  return updateBlob(
    sql,
    'type = $2, metadata = $3, analyzed = $4, analysis_error = $5',
    '($4 or not analyzed)',
    [id, type, toJsonb(metadata), analyzed, analysisError],
  );
}

export function markDamaged(sql: Sql, id: string, damaged: boolean): Promise<void> {
  return updateBlob(sql, 'damaged = $2', 'damaged <> $2', [id, damaged]);
}

/**
 * `$1` is the id. The statement does not wait for a lock, which the caller's own transaction might hold.
 * It is repeated for a second, and then this rejects with a {@link BlobLockedError}.
 */
async function updateBlob(
  sql: Sql,
  changes: string,
  condition: string,
  values: [string, ...Parameter[]],
): Promise<void> {
  const { blobs } = sql.tables;
  const wanted = `select id from ${blobs} where id = $1 and ${condition}`;
  const isDone = await retryWhileLocked(async () => {
    const stillLocked = await sql.query(
      `with unlocked as (${wanted} for no key update skip locked),
         changed as (update ${blobs} set ${changes} where id in (select id from unlocked))
       ${wanted} and not exists (select from unlocked)`,
      values,
    );
    return stillLocked.length === 0;
  });
  if (!isDone) throw new BlobLockedError(values[0]);
}

/** Prevents a purge of the blobs until the transaction ends. Returns the ids of those that still exist. */
export async function pinBlobs(sql: Sql, ids: string[]): Promise<Set<string>> {
  const rows = await sql.query<{ id: string }>(
    `select id from ${sql.tables.blobs} where id = any($1::uuid[]) order by id for key share`,
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}
