import type { EntitySchema } from '@mikro-orm/core';
import { attachmentSchema } from './attachments/attachment.entity.js';
import { reservationSchema, scopeSchema } from './blobs/scopes/scope.entities.js';
import { storedBlobSchema } from './blobs/stored-blob.entity.js';
import { uploadSchema } from './blobs/upload.entity.js';
import { variantSchema } from './variants/variant.entity.js';

/** The module's four entities. Add them to MikroORM's `entities`, and your migrations create their tables. */
export const activeBlobEntities: EntitySchema[] = [
  storedBlobSchema,
  attachmentSchema,
  uploadSchema,
  variantSchema,
];

/** The two entities that `scope` and `quota` need. Add them beside {@link activeBlobEntities}. */
export const activeBlobScopeEntities: EntitySchema[] = [scopeSchema, reservationSchema];
