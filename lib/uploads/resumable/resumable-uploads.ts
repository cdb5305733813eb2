import { Injectable } from '@nestjs/common';
import { PendingUploads } from '../../blobs/direct/pending-uploads.js';
import {
  deletePending,
  type DirectRow,
  findDirect,
  insertPending,
  scopeOf,
} from '../../blobs/direct/upload.queries.js';
import type { Quota } from '../../blobs/scopes/quota.js';
import { Scopes } from '../../blobs/scopes/scopes.js';
import { ActiveBlobError, hasCode } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import { Orm } from '../../database/orm.js';
import { nodeRequestOf, type PlatformRequest } from '../../http/platform.js';
import { SignedIds } from '../../tokens/signed-ids.js';
import { UploadAuthorizer } from '../direct/upload-authorizer.js';
import { UploadSettings } from '../upload-settings.js';
import { ResumableStore } from './resumable-store.js';

interface NewUpload {
  id: string;
  size?: number;
  metadata?: Record<string, string | null>;
}

/** Manages a resumable upload, from `authorize` to its signed id. The tus id is also the id of the upload's row. */
@Injectable()
export class ResumableUploads {
  constructor(
    private readonly settings: UploadSettings,
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly authorizer: UploadAuthorizer,
    private readonly store: ResumableStore,
    private readonly pending: PendingUploads,
    private readonly scopes: Scopes,
    private readonly signedIds: SignedIds,
  ) {}

  async begin(request: PlatformRequest, { id, size, metadata = {} }: NewUpload): Promise<void> {
    if (size === undefined) throw lengthRequired();
    // tus-js-client suggests `filename` and `filetype`. Uppy sends `name` and `type`.
    const declared = {
      size,
      filename: metadata.filename ?? metadata.name,
      contentType: metadata.filetype ?? metadata.type,
    };
    const direct = await this.authorizer.authorizeNew(request, declared);
    const tusMetadata = nodeRequestOf(request).headers['upload-metadata']?.toString();
    await insertPending(this.database.pool, id, { ...direct, resumable: true, tusMetadata });
  }

  /** Returns the upload, or throws if this request may not continue it. */
  async resume(request: PlatformRequest, id: string): Promise<DirectRow> {
    const upload = await this.find(id);
    await this.authorizer.authorizeResume(request, upload.direct);
    if (!(await this.scopes.mayUse(scopeOf(upload.direct)?.key))) throw noSuchUpload();
    return upload;
  }

  async find(id: string): Promise<DirectRow> {
    const upload = isUuid(id) ? await findDirect(this.database.pool, id) : undefined;
    if (upload?.id !== id || !upload.direct.resumable) throw noSuchUpload();
    return upload;
  }

  /** Creates the blob of an upload that has all its bytes. Repeated calls return the same signed id. */
  async finish(id: string): Promise<string> {
    const quota = await this.quotaIfPending(id);
    // This runs outside any transaction of the request, because the client gets the signed id before that commits.
    const completing = this.orm.outsideTransaction(() => this.pending.complete(id, this.store, { quota }));
    const upload = await completing.catch(async (error: unknown) => {
      if (hasCode(error, 'type_not_accepted', 'too_large')) await this.discard(id);
      throw error;
    });
    if (!upload || upload.since + this.settings.signedIdExpiresIn * 1000 <= Date.now()) throw noSuchUpload();
    const { direct, since } = upload;
    return this.signedIds.sign(
      { uploadId: id, filename: direct.filename, scopeKey: scopeOf(direct)?.key },
      since,
    );
  }

  /** Deletes the row last, so that the client can try again if the store fails. */
  async cancel(id: string): Promise<void> {
    await this.store.remove(id);
    await deletePending(this.database.pool, id);
  }

  /** Removes an upload that cannot continue. The row is deleted even if the store fails. */
  async discard(id: string): Promise<void> {
    if (await deletePending(this.database.pool, id)) await this.store.discard({ id });
  }

  /**
   * The app's `quota` may query the database. Outside the request's transaction it would need a second connection,
   * and requests that each wait for one would deadlock.
   */
  private async quotaIfPending(id: string): Promise<Quota | undefined> {
    const { state, direct } = await this.find(id);
    const scope = state === 'pending' ? scopeOf(direct) : undefined;
    return scope && this.scopes.quotaOf(scope);
  }
}

function noSuchUpload(): ActiveBlobError {
  return new ActiveBlobError('not_found', 'There is no such upload.');
}

/** `authorize` needs the size of the whole file before any byte is stored. */
export function lengthRequired(): ActiveBlobError {
  return new ActiveBlobError(
    'invalid_form',
    'Send the file as one upload, with its Upload-Length at the start. Deferred lengths and concatenation are not supported.',
  );
}
