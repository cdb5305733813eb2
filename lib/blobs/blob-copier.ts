import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { BlobReader } from './blob-reader.js';
import type { BlobUpload } from './blob-upload.js';
import type { BlobRow } from './blob.queries.js';
import { Ingest, type UploadRules } from './ingest/ingest.js';
import { SpoolStripper } from './ingest/spool-stripper.js';
import { Holds } from './retention/holds.js';
import { Scopes } from './scopes/scopes.js';

interface BlobCopy {
  upload: BlobUpload;
  /** False for a copy to another scope, whose original is still its own tenant's to use. */
  replacesOriginal: boolean;
}

/** Copies a blob that is attached outside its own storage or scope, or that has metadata which a rule forbids. */
@Injectable()
export class BlobCopier {
  constructor(
    private readonly scopes: Scopes,
    private readonly reader: BlobReader,
    private readonly ingest: Ingest,
    private readonly stripper: SpoolStripper,
    private readonly holds: Holds,
  ) {}

  /**
   * Copies the blob to `rules.storage` and to the current scope, or returns `undefined` if it can be used as it is.
   * A blob without a scope does not get one, and a blob keeps its scope if the calling code has none.
   */
  async copyIfNeeded(
    original: BlobRow,
    rules: UploadRules,
    filename?: string,
  ): Promise<BlobCopy | undefined> {
    const { scopeKey, contentType, size } = original;
    const { storage = original.storage } = rules;
    const stripMetadata = rules.stripMetadata === true && (await this.stripper.mayHaveMetadata(original));
    const current = scopeKey === null ? undefined : await this.scopes.current();
    const isSameScope = !current || current.key === scopeKey;
    if (storage === original.storage && isSameScope && !stripMetadata) return undefined;

    const scope = scopeKey === null ? null : (current ?? (await this.scopes.withKey(scopeKey))).name;
    const bytes = await this.reader.read(original, (content) => this.reader.stream(content));
    // Nothing reads the stream until the quota is known, and an error without a listener would end the process.
    bytes.on('error', () => undefined);
    const checkSha256 = (sha256: string): void => {
      if (sha256 === original.sha256) return;
      throw new ActiveBlobError(
        'storage_failed',
        `Blob ${original.id} is corrupt in storage "${original.storage}".`,
      );
    };
    const copy = await this.ingest.fromOpened(
      { bytes, filename, contentType, size, identify: false, scope },
      { ...rules, storage, stripMetadata, checkSha256 },
      { bytes: size, name: 'its stored size' },
    );
    if (copy.blob.id !== original.id) return { upload: copy, replacesOriginal: isSameScope };
    // There was no metadata to remove.
    await this.holds.cancel([copy.hold]);
    return undefined;
  }
}
