import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { AttachmentEntities } from '../attachments/attachment-entities.js';
import type { Attachment } from '../attachments/attachment.entity.js';
import { type AttachedBlobRow, findAttachment } from '../attachments/attachment.queries.js';
import { BlobEntities } from '../blobs/blob-entities.js';
import { notFound } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import type { StoredBlob } from '../blobs/stored-blob.entity.js';
import { BriefCache } from '../common/brief-cache.js';
import { ActiveBlobError } from '../common/errors.js';
import { Database } from '../database/database.js';
import { safeFilename } from '../file-types/filename.js';
import { nodeRequestOf, type PlatformRequest } from '../http/platform.js';
import { secondsLeft, Signer } from '../tokens/signer.js';
import type { DownloadPayload } from './download-token.js';
import { findServedBlob } from './download.queries.js';
import { FileServer } from './file-server.js';
import { ServingSettings } from './serving-settings.js';

type Row = BlobRow & Partial<Pick<AttachedBlobRow, 'attachment'>>;

const CACHED_TOKEN_CHARACTERS = 2_000_000;

/** Answers download URLs. */
@Injectable()
export class Downloads {
  private readonly payloads = new BriefCache<DownloadPayload>(CACHED_TOKEN_CHARACTERS);

  constructor(
    private readonly settings: ServingSettings,
    private readonly signer: Signer,
    private readonly database: Database,
    private readonly blobs: BlobEntities,
    private readonly attachments: AttachmentEntities,
    private readonly server: FileServer,
  ) {}

  async answer(token: string, request: PlatformRequest, response: ServerResponse): Promise<void> {
    const { routes } = this.settings;
    const payload = this.verify(token);
    if (!payload || !routes) throw notFound();
    if (secondsLeft(payload) <= 0) throw new ActiveBlobError('not_found', 'This link has expired.');

    const row = await this.find(payload);
    if (!row) throw notFound();
    if (routes.authorize) {
      const result: unknown = await routes.authorize(request, this.entitiesOf(row));
      if (result !== true) throw new ActiveBlobError('forbidden', 'You may not read this file.');
    }

    const expiresIn = Math.max(secondsLeft(payload), 0.001);
    const target = {
      blob: row,
      filename: payload.f ?? safeFilename(row.attachment?.filename),
      transform: payload.t,
    };
    await this.server.serve(nodeRequestOf(request), response, target, {
      disposition: payload.d,
      delivery: payload.v ?? routes.delivery,
      expiresIn,
      guarded: routes.authorize !== undefined,
      cache: {
        shared: !routes.authorize && payload.x === undefined,
        maxAge: routes.authorize ? 0 : Math.min(routes.maxAge, expiresIn),
      },
    });
  }

  /** Only valid tokens are remembered, and the caller checks the expiry each time. */
  private verify(token: string): DownloadPayload | undefined {
    const known = this.payloads.get(token);
    if (known) return known;
    const payload = this.signer.verify('download', token);
    if (payload) this.payloads.set(token, payload, token.length);
    return payload;
  }

  private async find({ a: attachmentId, b: blobId }: DownloadPayload): Promise<Row | undefined> {
    if (attachmentId !== undefined) return findAttachment(this.database.pool, attachmentId);
    return blobId === undefined ? undefined : findServedBlob(this.database.pool, blobId);
  }

  private entitiesOf(row: Row): { blob: StoredBlob; attachment?: Attachment } {
    if (!row.attachment) return { blob: this.blobs.from(row) };
    const attachment = this.attachments.from({ ...row, attachment: row.attachment });
    return { blob: attachment.blob, attachment };
  }
}
