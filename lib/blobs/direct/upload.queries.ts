import { type Sql, toJsonb } from '../../database/sql.js';
import type { UploadTargetOptions } from '../../storage/blob-storage.js';
import { decodeScope, type Scope } from '../scopes/scope.js';
import type { UploadState } from '../upload.entity.js';

/** What the client of a direct or resumable upload declared, and what it was allowed. */
export interface DirectUpload {
  filename: string;
  contentType: string;
  size: number;
  checksum?: UploadTargetOptions['checksum'];
  resumable: boolean;
  /** The `Upload-Metadata` header that began a resumable upload. */
  tusMetadata?: string;
  storage: string;
  accept?: string[];
  /** The encoded name of the scope that declared it. */
  scope?: string;
}

export function scopeOf({ scope }: Pick<DirectUpload, 'scope'>): Scope | undefined {
  return scope === undefined ? undefined : decodeScope(scope);
}

export interface DirectRow {
  id: string;
  state: UploadState;
  blobId: string | null;
  direct: DirectUpload;
  /** When the upload was declared or, once it has a blob, when it got the blob. In milliseconds since 1970. */
  since: number;
}

export const DIRECT_COLUMNS = `id, state, blob_id as "blobId", direct, (extract(epoch from created_at) * 1000)::float8 as since`;

export async function insertPending(sql: Sql, id: string, direct: DirectUpload): Promise<void> {
  await sql.query(`insert into ${sql.tables.uploads} (id, state, direct) values ($1, 'pending', $2)`, [
    id,
    toJsonb(direct),
  ]);
}

export async function findDirect(sql: Sql, id: string): Promise<DirectRow | undefined> {
  const query = `select ${DIRECT_COLUMNS} from ${sql.tables.uploads} where id = $1 and direct is not null`;
  return (await sql.query<DirectRow>(query, [id], { prepare: true }))[0];
}

/**
 * Gives a pending upload the blob of a hold, unless another request completed the upload first. It also copies the
 * hold's time, which tells the sweep whether this upload stored the blob.
 */
export async function holdPending(sql: Sql, id: string, holdId: string): Promise<void> {
  await sql.query(
    `update ${sql.tables.uploads} u set state = 'held', blob_id = hold.blob_id, created_at = hold.created_at
     from ${sql.tables.uploads} hold where hold.id = $2 and u.id = $1 and u.state = 'pending'`,
    [id, holdId],
  );
}

/** Returns false if the upload is no longer pending. */
export async function deletePending(sql: Sql, id: string): Promise<boolean> {
  const query = `delete from ${sql.tables.uploads} where id = $1 and state = 'pending' returning 1`;
  return (await sql.query(query, [id])).length > 0;
}
