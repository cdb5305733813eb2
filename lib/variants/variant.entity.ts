import { BigIntType, EntitySchema } from '@mikro-orm/core';
import { StoredBlob } from '../blobs/stored-blob.entity.js';

class ActiveBlobVariant {
  /** Also the storage key. */
  declare id: string;
  declare blob: StoredBlob;
  declare digest: string;
  declare storage: string;
  declare size: number;
  declare contentType: string;
  declare width: number;
  declare height: number;
  /** Why the picture could not be made. A row with an error has no object in the storage. */
  declare error: string | null;
  declare createdAt: Date;
}

export const variantSchema: EntitySchema = new EntitySchema<ActiveBlobVariant>({
  class: ActiveBlobVariant,
  tableName: 'active_blob_variants',
  readonly: true,
  properties: {
    id: { type: 'uuid', fieldName: 'id', primary: true },
    blob: {
      kind: 'm:1',
      entity: () => StoredBlob,
      fieldName: 'blob_id',
      deleteRule: 'cascade',
      updateRule: 'no action',
    },
    digest: { type: 'text', fieldName: 'digest' },
    storage: { type: 'text', fieldName: 'storage' },
    size: { type: new BigIntType('number'), fieldName: 'size' },
    contentType: { type: 'text', fieldName: 'content_type' },
    width: { type: 'integer', fieldName: 'width' },
    height: { type: 'integer', fieldName: 'height' },
    error: { type: 'text', fieldName: 'error', nullable: true },
    createdAt: { type: 'datetime', fieldName: 'created_at', defaultRaw: 'now()' },
  },
  uniques: [{ name: 'active_blob_variants_transform_unique', properties: ['blob', 'digest'] }],
});
