import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import { PendingUploads } from '../../blobs/direct/pending-uploads.js';
import {
  deletePending,
  type DirectRow,
  findDirect,
  insertPending,
} from '../../blobs/direct/upload.queries.js';
import { ActiveBlobError, hasCode } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import { Database } from '../../database/database.js';
import { Orm } from '../../database/orm.js';
import { SignedIds } from '../../tokens/signed-ids.js';
import { UploadGate } from '../direct/upload-gate.js';
import { UploadSettings } from '../upload-settings.js';
import { ResumableStore } from './resumable-store.js';

export interface NewUpload {
  id: string;
  size?: number;
  metadata?: Record<string, string | null>;
}

/** The life of a resumable upload, from `authorize` to its signed id. Its tus id is the id of its row. */
@Injectable()
export class ResumableUploads {
  constructor(
    private readonly settings: UploadSettings,
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly gate: UploadGate,
    private readonly store: ResumableStore,
    private readonly pending: PendingUploads,
    private readonly signedIds: SignedIds,
  ) {}

  async begin(request: IncomingMessage, { id, size, metadata = {} }: NewUpload): Promise<void> {
    if (size === undefined) throw lengthRequired();
    // The names that tus-js-client suggests, and those that Uppy sends.
    const claims = {
      size,
      filename: metadata.filename ?? metadata.name,
      contentType: metadata.filetype ?? metadata.type,
    };
    const direct = await this.gate.admit(request, claims);
    const tusMetadata = request.headers['upload-metadata']?.toString();
    await insertPending(this.database.pool, id, { ...direct, resumable: true, tusMetadata });
  }

  /** The upload, if this request may go on with it. */
  async resume(request: IncomingMessage, id: string): Promise<DirectRow> {
    const upload = await this.find(id);
    await this.gate.readmit(request, upload.direct);
    return upload;
  }

  async find(id: string): Promise<DirectRow> {
    const upload = isUuid(id) ? await findDirect(this.database.pool, id) : undefined;
    if (upload?.id !== id || !upload.direct.resumable) throw noSuchUpload();
    return upload;
  }

  /** Makes the blob of an upload that has all its bytes. Gives the same signed id however often it is called. */
  async finish(id: string): Promise<string> {
    // The client gets the signed id before a transaction around this request would commit.
    const completing = this.orm.outsideTransaction(() => this.pending.complete(id, this.store));
    const upload = await completing.catch(async (error: unknown) => {
      if (hasCode(error, 'type_not_accepted', 'too_large')) await this.discard(id);
      throw error;
    });
    if (!upload || upload.since + this.settings.signedIdExpiresIn * 1000 <= Date.now()) throw noSuchUpload();
    return this.signedIds.sign({ uploadId: id, filename: upload.direct.filename }, upload.since);
  }

  /** The row goes last, so that the client can try again when the store fails. */
  async cancel(id: string): Promise<void> {
    await this.store.remove(id);
    await deletePending(this.database.pool, id);
  }

  /** Ends an upload that cannot go on, even if the store fails. */
  async discard(id: string): Promise<void> {
    if (await deletePending(this.database.pool, id)) await this.store.discard({ id });
  }
}

function noSuchUpload(): ActiveBlobError {
  return new ActiveBlobError('not_found', 'There is no such upload.');
}

/** `authorize` decides by the size of the whole file, before a byte is stored. */
export function lengthRequired(): ActiveBlobError {
  return new ActiveBlobError(
    'invalid_form',
    'Send the file as one upload, with its Upload-Length at the start. Deferred lengths and concatenation are not supported.',
  );
}
