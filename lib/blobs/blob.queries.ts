import { type Sql, toJsonb } from '../database/sql.js';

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
}

export interface BlobRow extends BlobIdentity, Analysis {
  id: string;
  size: number;
  damaged: boolean;
}

/** The columns of a {@link BlobRow}, from the blobs table under the alias `b`. */
export const BLOB_COLUMNS = `b.id, b.storage, b.type, b.size::float8 as size, b.content_type as "contentType",
  b.sha1, b.sha256, b.metadata, b.analyzed, b.analysis_error as "analysisError", b.damaged`;

export async function findBlob(sql: Sql, id: string): Promise<BlobRow | undefined> {
  const query = `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b where b.id = $1`;
  return (await sql.query<BlobRow>(query, [id], { prepare: true }))[0];
}

export async function findBlobBySha1(sql: Sql, sha1: string): Promise<BlobRow | undefined> {
  const query = `select ${BLOB_COLUMNS} from ${sql.tables.blobs} b where b.sha1 = $1 order by b.created_at limit 1`;
  return (await sql.query<BlobRow>(query, [sha1]))[0];
}

export async function saveAnalysis(sql: Sql, id: string, analysis: Analysis): Promise<void> {
  await sql.query(
    `update ${sql.tables.blobs} set type = $2, metadata = $3, analyzed = $4, analysis_error = $5 where id = $1`,
    [id, analysis.type, toJsonb(analysis.metadata), analysis.analyzed, analysis.analysisError],
  );
}

export async function markDamaged(sql: Sql, id: string, damaged: boolean): Promise<void> {
  await sql.query(`update ${sql.tables.blobs} set damaged = $2 where id = $1 and damaged <> $2`, [
    id,
    damaged,
  ]);
}

/** Keeps blobs from being purged until the transaction ends. Returns the ids of those that still exist. */
export async function pinBlobs(sql: Sql, ids: string[]): Promise<Set<string>> {
  const rows = await sql.query<{ id: string }>(
    `select id from ${sql.tables.blobs} where id = any($1::uuid[]) order by id for key share`,
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}
