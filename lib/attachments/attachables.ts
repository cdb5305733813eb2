import { Injectable } from '@nestjs/common';
import { BlobEntities } from '../blobs/blob-entities.js';
import { BlobReader } from '../blobs/blob-reader.js';
import { BlobSettings } from '../blobs/blob-settings.js';
import { BlobUpload } from '../blobs/blob-upload.js';
import { type BlobRow, findBlob } from '../blobs/blob.queries.js';
import { Ingest } from '../blobs/ingest/ingest.js';
import { type Created, type Hold, Holds } from '../blobs/retention/holds.js';
import { blobGone, SignedUploads } from '../blobs/signed-uploads.js';
import { Storages } from '../blobs/storages.js';
import { StoredBlob } from '../blobs/stored-blob.entity.js';
import { ActiveBlobError } from '../common/errors.js';
import { Database } from '../database/database.js';
import { type BytesSource, isBytesSource } from '../sources/blob-source.js';
import { Attachment } from './attachment.entity.js';
import type { Slot } from './slot.js';

/** What can be attached. A string is always a signed id, so a request body can never name a path or a URL. */
export type Attachable = BlobUpload | StoredBlob | Attachment | BytesSource | string;

/** A blob that has passed a slot's rules and is in its storage. */
export interface ReadyFile {
  blob: StoredBlob;
  filename: string;
  /** Keeps the blob until the flush. */
  hold?: Hold;
  /** The hold on the original, if `blob` is a copy. */
  replacedHold?: Hold;
}

/** What has to be undone if the files are not attached after all. */
export interface Taken {
  /** Those that nobody else knows of. */
  holds: Hold[];
  claims: Created[];
}

/** Makes attachables ready for a slot. */
@Injectable()
export class Attachables {
  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly ingest: Ingest,
    private readonly signedUploads: SignedUploads,
    private readonly entities: BlobEntities,
    private readonly reader: BlobReader,
    private readonly holds: Holds,
  ) {}

  /** Adds to `taken`, also when it fails. */
  async prepare(attachable: unknown, slot: Slot, taken: Taken): Promise<ReadyFile> {
    if (isBytesSource(attachable)) {
      const { blob, filename, hold } = await this.ingest.fromSource(attachable, slot);
      taken.holds.push(hold);
      return { blob, filename, hold };
    }

    const given = await this.identify(attachable, slot);
    const sql = await this.database.visibleToCaller();
    const row = await findBlob(sql, given.blob.id);
    if (!row) throw blobGone(slot.field);
    const blob =
      typeof attachable === 'string' ? given.blob : await this.ingest.check(this.entities.from(row), slot);
    const claimed = attachable instanceof StoredBlob ? this.holds.claim(attachable) : undefined;
    if (claimed) taken.claims.push(claimed);
    const { filename = blob.subject().filename, hold } = { ...given, ...claimed };

    const storage = this.storageFor(row, slot);
    if (storage === row.storage) {
      // Whatever keeps the blob now may be purged before the flush, as when a file moves between records.
      const renewed = await this.holds.renew(sql, row.id, hold);
      if (renewed) taken.holds.push(renewed);
      return { blob, filename, hold: renewed ?? hold };
    }
    const copy = await this.copy(row, storage);
    taken.holds.push(copy.hold);
    return { blob: copy.blob, filename, hold: copy.hold, replacedHold: hold };
  }

  async undo({ holds, claims }: Taken): Promise<void> {
    this.holds.unclaim(claims);
    await this.holds.abandon(holds);
  }

  private async identify(
    attachable: unknown,
    slot: Slot,
  ): Promise<Partial<ReadyFile> & { blob: StoredBlob }> {
    const given =
      typeof attachable === 'string' ? await this.signedUploads.resolve(attachable, slot) : attachable;
    if (given instanceof BlobUpload) return { blob: given.blob, filename: given.filename, hold: given.hold };
    if (given instanceof Attachment) return { blob: given.blob, filename: given.filename };
    if (given instanceof StoredBlob) return { blob: given };
    throw new ActiveBlobError(
      'invalid_attachment',
      'Attach an upload, a blob, a signed id or bytes. A path, a URL or base64 goes through BlobService.upload first.',
      { field: slot.field },
    );
  }

  /** A slot that names no storage takes a blob where it is, unless that is public and the default is not, or the reverse. */
  private storageFor({ storage }: BlobRow, slot: Slot): string {
    const { defaultStorage } = this.settings;
    const isAlike = this.storages.isPublic(storage) === this.storages.isPublic(defaultStorage);
    return slot.storage ?? (isAlike ? storage : defaultStorage);
  }

  private async copy(original: BlobRow, storage: string): Promise<BlobUpload> {
    const bytes = await this.reader.read(original, (content) => this.reader.stream(content));
    const source = { bytes, contentType: original.contentType, identify: false };
    const copy = await this.ingest.fromOpened(
      source,
      { storage },
      { bytes: original.size, name: 'its stored size' },
    );
    if (copy.blob.sha256 === original.sha256) return copy;
    await this.holds.abandon([copy.hold]);
    throw new ActiveBlobError(
      'storage_failed',
      `Blob ${original.id} is corrupt in storage "${original.storage}".`,
    );
  }
}
