import { EntitySchema } from '@mikro-orm/core';
import { StoredBlob } from './stored-blob.entity.js';

/**
 * - `pending`: a direct upload whose bytes have not been checked yet.
 * - `held`: keeps its blob alive for the person who sent it.
 * - `attached`: links the signed id of a direct upload to its blob. It does not keep the blob alive.
 * - `released`: asks to delete the blob once nothing needs it. This is a row, not a flag on the blob,
 *   so that transactions which share a blob never wait for each other.
 */
export type UploadState = 'pending' | 'held' | 'attached' | 'released';

class ActiveBlobUpload {
  declare id: string;
  declare state: UploadState;
  declare blob: StoredBlob | null;
  /** What the client of a direct upload declared and was allowed. */
  declare direct: unknown;
  declare createdAt: Date;
}

export const uploadSchema: EntitySchema = new EntitySchema<ActiveBlobUpload>({
  class: ActiveBlobUpload,
  tableName: 'active_blob_uploads',
  readonly: true,
  properties: {
    id: { type: 'uuid', fieldName: 'id', primary: true },
    state: { type: 'text', fieldName: 'state' },
    blob: {
      kind: 'm:1',
      entity: () => StoredBlob,
      fieldName: 'blob_id',
      nullable: true,
      deleteRule: 'cascade',
      updateRule: 'no action',
    },
    direct: { type: 'json', fieldName: 'direct', nullable: true },
    createdAt: { type: 'datetime', fieldName: 'created_at', defaultRaw: 'now()' },
  },
  indexes: [{ name: 'active_blob_uploads_blob_index', properties: ['blob', 'state'] }],
});
