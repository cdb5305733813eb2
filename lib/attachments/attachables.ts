import { Injectable } from '@nestjs/common';
import { BlobCopier } from '../blobs/blob-copier.js';
import { BlobEntities } from '../blobs/blob-entities.js';
import { BlobSettings } from '../blobs/blob-settings.js';
import { BlobUpload } from '../blobs/blob-upload.js';
import { type BlobRow, findBlob } from '../blobs/blob.queries.js';
import { type CreateCall, CreatedBlobs } from '../blobs/created-blobs.js';
import { Ingest } from '../blobs/ingest/ingest.js';
import { type Hold, Holds } from '../blobs/retention/holds.js';
import { blobGone, SignedUploads } from '../blobs/signed-uploads.js';
import { Storages } from '../blobs/storages.js';
import { StoredBlob } from '../blobs/stored-blob.entity.js';
import { ActiveBlobError } from '../common/errors.js';
import { Database } from '../database/database.js';
import { type BytesSource, isBytesSource } from '../sources/blob-source.js';
import { Attachment } from './attachment.entity.js';
import type { Slot } from './slot.js';
import { parseEdit } from './sync-items.js';

/** What can be attached. A string is always a signed id, so a request body can never name a path or a URL. */
export type Attachable = BlobUpload | StoredBlob | Attachment | BytesSource | string;

/** A blob that has passed a slot's rules and is in its storage. */
export interface ReadyFile {
  blob: StoredBlob;
  filename: string;
  /** The metadata of the source attachment, if the caller passed an attachment. */
  metadata?: Record<string, unknown>;
  /** The holds that keep the blob until the flush. */
  holds: Hold[];
  /** The holds on the originals, if `blob` is a copy. */
  replacedHolds?: Hold[];
}

/** What must be undone if the attach fails or is rolled back. */
export interface Taken {
  /** The holds that were added for this attach. */
  holds: Hold[];
  createCalls: CreateCall[];
}

type GivenFile = Pick<ReadyFile, 'blob' | 'metadata'> & {
  filename?: string;
  hold?: Hold;
};

/** Checks an attachable against the rules of a slot, and copies its blob if the slot needs another storage or stripped bytes. */
@Injectable()
export class Attachables {
  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly ingest: Ingest,
    private readonly signedUploads: SignedUploads,
    private readonly entities: BlobEntities,
    private readonly copier: BlobCopier,
    private readonly holds: Holds,
    private readonly created: CreatedBlobs,
  ) {}

  /** Records in `taken` what must be undone, even if it throws. */
  async prepare(attachable: unknown, slot: Slot, taken: Taken): Promise<ReadyFile> {
    if (isBytesSource(attachable)) {
      const { blob, filename, hold } = await this.ingest.fromSource(attachable, slot);
      taken.holds.push(hold);
      return { blob, filename, holds: [hold] };
    }

    const given = await this.identify(attachable, slot);
    // The stripped copy of a signed id's blob was made for this attach.
    if (typeof attachable === 'string' && given.hold?.replaces) taken.holds.push(given.hold);
    const sql = await this.database.visibleToCaller();
    const row = await findBlob(sql, given.blob.id);
    if (!row) throw blobGone(slot.field);
    const blob =
      typeof attachable === 'string' ? given.blob : await this.ingest.check(this.entities.from(row), slot);
    const createCall = attachable instanceof StoredBlob ? this.created.take(attachable) : undefined;
    if (createCall) taken.createCalls.push(createCall);
    const { filename = blob.subject().filename, hold, metadata } = { ...given, ...createCall };

    const { field, stripMetadata } = slot;
    const copy = await this.copier.copyIfNeeded(row, {
      storage: this.storageFor(row, slot),
      field,
      stripMetadata,
    });
    const replacedHolds = hold?.replaces ? [hold.replaces] : [];
    if (copy) {
      const { upload, replacesOriginal } = copy;
      taken.holds.push(upload.hold);
      if (replacesOriginal && hold) replacedHolds.push(hold);
      return { blob: upload.blob, filename, metadata, holds: [upload.hold], replacedHolds };
    }
    // Each attach needs its own hold, because another record may end the upload's hold and be purged before our flush.
    const ownHold = await this.holds.add(sql, row.id, hold);
    if (!ownHold) throw blobGone(slot.field);
    taken.holds.push(ownHold);
    return { blob, filename, metadata, holds: hold ? [ownHold, hold] : [ownHold], replacedHolds };
  }

  async undo({ holds, createCalls }: Taken, transaction: object | undefined): Promise<void> {
    this.created.putBack(createCalls);
    await this.holds.cancel(holds, transaction);
  }

  private async identify(attachable: unknown, slot: Slot): Promise<GivenFile> {
    const given =
      typeof attachable === 'string' ? await this.signedUploads.resolve(attachable, slot) : attachable;
    if (given instanceof BlobUpload) return { blob: given.blob, filename: given.filename, hold: given.hold };
    if (given instanceof Attachment) {
      return {
        blob: given.blob,
        filename: given.filename,
        metadata: parseEdit({ metadata: given.metadata }, slot).metadata,
      };
    }
    if (given instanceof StoredBlob) return { blob: given };
    throw new ActiveBlobError(
      'invalid_attachment',
      'Attach an upload, a blob, a signed id or bytes. A path, a URL or base64 goes through BlobService.upload first.',
      { field: slot.field },
    );
  }

  /**
   * If the slot names no storage, the blob stays where it is. The exception is when only one of its storage and the
   * default storage is public: the blob is then copied to the default storage.
   */
  private storageFor({ storage }: BlobRow, slot: Slot): string {
    const { defaultStorage } = this.settings;
    const isAlike = this.storages.isPublic(storage) === this.storages.isPublic(defaultStorage);
    return slot.storage ?? (isAlike ? storage : defaultStorage);
  }
}
