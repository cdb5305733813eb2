import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Database } from '../database/database.js';
import { SignedIds } from '../tokens/signed-ids.js';
import { BlobCopier } from './blob-copier.js';
import { BlobEntities } from './blob-entities.js';
import { BlobUpload } from './blob-upload.js';
import { findBlob } from './blob.queries.js';
import { PendingUploads } from './direct/pending-uploads.js';
import { Staging } from './direct/staging.js';
import { Ingest, type UploadRules } from './ingest/ingest.js';
import { Scopes } from './scopes/scopes.js';

export function blobGone(field?: string): ActiveBlobError {
  return new ActiveBlobError('blob_gone', 'The uploaded file no longer exists. Upload it again.', { field });
}

/** Turns signed ids back into uploads. The first use of a direct upload's id makes its blob. */
@Injectable()
export class SignedUploads {
  constructor(
    private readonly signedIds: SignedIds,
    private readonly database: Database,
    private readonly entities: BlobEntities,
    private readonly ingest: Ingest,
    private readonly pending: PendingUploads,
    private readonly staging: Staging,
    private readonly scopes: Scopes,
    private readonly copier: BlobCopier,
  ) {}

  async resolve(signedId: string, rules: UploadRules = {}): Promise<BlobUpload> {
    const {
      uploadId,
      blobId: signedBlobId,
      filename,
      scopeKey,
    } = this.signedIds.verify(signedId, rules.field);
    if (!(await this.scopes.mayUse(scopeKey))) {
      throw new ActiveBlobError('invalid_signed_id', 'This signed id belongs to another scope.', {
        field: rules.field,
      });
    }
    const blobId = signedBlobId ?? (await this.pending.complete(uploadId, this.staging, rules))?.blobId;
    const row = blobId ? await findBlob(await this.database.visibleToCaller(), blobId) : undefined;
    if (!row) throw blobGone(rules.field);
    const blob = await this.ingest.check(this.entities.from(row), rules);
    const hold = { id: uploadId, blobId: row.id };
    const stripped = rules.stripMetadata ? await this.copier.copyIfNeeded(row, rules, filename) : undefined;
    if (!stripped) return new BlobUpload({ blob, filename, signedId, hold, slot: rules });
    stripped.upload.hold.replaces = hold;
    return stripped.upload;
  }
}
