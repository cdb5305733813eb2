import type { Readable } from 'node:stream';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError, hasCode, messageOf } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import type {
  BlobStorage,
  StorageObject,
  UploadTarget,
  UploadTargetOptions,
} from '../../storage/blob-storage.js';
import { MirrorStorage } from '../../storage/mirror.storage.js';
import { storageFailed } from '../../storage/storage-errors.js';
import { Storages } from '../storages.js';
import type { DirectRow } from './upload.queries.js';

const STAGING_PREFIX = 'staging-';

type Staged = Pick<DirectRow, 'id' | 'direct'>;

/** Keeps the bytes of a direct upload until its signed id is first used. No blob ever points to a staged object. */
@Injectable()
export class Staging {
  private readonly logger = new Logger('ActiveBlob');

  constructor(private readonly storages: Storages) {}

  /** Returns `undefined` if clients cannot PUT to this storage. */
  async target(upload: Staged, options: UploadTargetOptions): Promise<UploadTarget | undefined> {
    const storage = this.storageOf(upload);
    try {
      return await storage.uploadTarget?.(keyOf(upload), options);
    } catch (error) {
      throw storageFailed(`sign a PUT of ${keyOf(upload)}`, error);
    }
  }

  async write(upload: Staged, object: StorageObject): Promise<void> {
    try {
      await this.storageOf(upload).put(keyOf(upload), { ...object, disposition: 'attachment' });
    } catch (error) {
      throw storageFailed(`write ${keyOf(upload)}`, error);
    }
  }

  async read(upload: Staged): Promise<Readable> {
    try {
      return await this.storageOf(upload).get(keyOf(upload));
    } catch (cause) {
      if (!hasCode(cause, 'object_missing')) throw storageFailed(`read ${keyOf(upload)}`, cause);
      throw new ActiveBlobError('upload_incomplete', 'The file has not been uploaded yet.', { cause });
    }
  }

  /** Never throws. An object that cannot be deleted is only a leftover file, which the sweep finds. */
  async discard(upload: Staged): Promise<void> {
    try {
      await this.storageOf(upload).delete(keyOf(upload));
    } catch (error) {
      this.logger.warn(`Object ${keyOf(upload)} is left to the next sweep: ${messageOf(error)}`);
    }
  }

  /** Unchecked bytes are not worth mirroring. */
  private storageOf({ direct }: Staged): BlobStorage {
    const storage = this.storages.get(direct.storage);
    return storage instanceof MirrorStorage ? storage.primary : storage;
  }
}

function keyOf({ id }: Staged): string {
  return STAGING_PREFIX + id;
}

/** Returns the upload id in a staging key, or `undefined` for any other key. */
export function stagedIdOf(key: string): string | undefined {
  const id = key.slice(STAGING_PREFIX.length);
  return key.startsWith(STAGING_PREFIX) && isUuid(id) ? id : undefined;
}
