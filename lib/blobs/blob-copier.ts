import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { BlobReader } from './blob-reader.js';
import type { BlobUpload } from './blob-upload.js';
import type { BlobRow } from './blob.queries.js';
import { Ingest } from './ingest/ingest.js';
import { Holds } from './retention/holds.js';
import { Scopes } from './scopes/scopes.js';

export interface BlobCopy {
  upload: BlobUpload;
  /** False for a copy to another scope, whose original is still its own tenant's to use. */
  replacesOriginal: boolean;
}

/** Copies a blob that is attached outside its own storage or scope. */
@Injectable()
export class BlobCopier {
  constructor(
    private readonly scopes: Scopes,
    private readonly reader: BlobReader,
    private readonly ingest: Ingest,
    private readonly holds: Holds,
  ) {}

  /**
   * Copies the blob to `storage` and to the current scope, or returns `undefined` if it is there already.
   * A blob without a scope does not get one, and a blob keeps its scope if the calling code has none.
   */
  async copyIfElsewhere(original: BlobRow, storage: string, field?: string): Promise<BlobCopy | undefined> {
    const { scopeKey } = original;
    const current = scopeKey === null ? undefined : await this.scopes.current();
    const isSameScope = !current || current.key === scopeKey;
    if (storage === original.storage && isSameScope) return undefined;

    const scope = scopeKey === null ? null : (current ?? (await this.scopes.withKey(scopeKey))).name;
    const bytes = await this.reader.read(original, (content) => this.reader.stream(content));
    // Nothing reads the stream until the quota is known, and an error without a listener would end the process.
    bytes.on('error', () => undefined);
    const copy = await this.ingest.fromOpened(
      { bytes, contentType: original.contentType, size: original.size, identify: false, scope },
      { storage, field },
      { bytes: original.size, name: 'its stored size' },
    );
    if (copy.blob.sha256 === original.sha256) return { upload: copy, replacesOriginal: isSameScope };
    await this.holds.cancel([copy.hold]);
    throw new ActiveBlobError(
      'storage_failed',
      `Blob ${original.id} is corrupt in storage "${original.storage}".`,
    );
  }
}
