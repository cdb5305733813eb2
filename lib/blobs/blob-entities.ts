import type { EntityManager } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Orm } from '../database/orm.js';
import { bind, Presenter } from '../urls/presenter.js';
import type { BlobRow } from './blob.queries.js';
import { StoredBlob } from './stored-blob.entity.js';

/** Creates `StoredBlob` entities that MikroORM treats as saved, so that the app's relations can point to them. */
@Injectable()
export class BlobEntities {
  constructor(
    private readonly orm: Orm,
    presenter: Presenter,
  ) {
    const binding = { presenter };
    orm.subscribe({
      getSubscribedEntities: () => [StoredBlob],
      onInit: ({ entity }) => {
        bind(entity as object, binding);
      },
      // Other records and uploads may share the blob, and their holds and `set null` keys would not stop the DELETE.
      beforeDelete: () => {
        throw new ActiveBlobError(
          'misused',
          'A StoredBlob is shared, so em.remove must not delete it. Take Cascade.REMOVE and orphanRemoval off ' +
            'relations to it; BlobService.purgeUnattached deletes the blobs that nothing refers to.',
        );
      },
    });
  }

  from(row: BlobRow, em: EntityManager = this.orm.em()): StoredBlob {
    const { id, storage, type, size, contentType, sha1, sha256, metadata, analyzed, analysisError } = row;
    const data = { id, storage, type, size, contentType, sha1, sha256, metadata, analyzed, analysisError };
    return em.merge(StoredBlob, data, { refresh: true, schema: this.orm.defaultSchema });
  }
}
