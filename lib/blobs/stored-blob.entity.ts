import { BigIntType, EntitySchema } from '@mikro-orm/core';
import { extensionOf } from '../file-types/content-type.js';
import { safeFilename } from '../file-types/filename.js';
import { expiryOfBlob } from '../urls/blob-expiry.js';
import type { Subject } from '../urls/presenter.js';
import { ServedFile, urlIfServed } from '../urls/served-file.js';
import type { BlobTypes } from './blob-types.js';
import { Sha1Type } from './sha1-column.js';

/** A blob whose `metadata` is that of its type. Each value is missing until analysis has found it. */
export interface TypedBlob<T extends keyof BlobTypes> extends StoredBlob {
  readonly type: T;
  readonly metadata: Readonly<Partial<BlobTypes[T]>>;
}
export type ImageBlob = TypedBlob<'image'>;
export type VideoBlob = TypedBlob<'video'>;
export type AudioBlob = TypedBlob<'audio'>;
export type PdfBlob = TypedBlob<'pdf'>;

/** What the JSON of blobs, uploads and attachments has in common. */
export interface BlobJson {
  blobId: string;
  contentType: string;
  size: number;
  sha1: string;
  type: string;
  metadata: Record<string, unknown>;
  /** Absent with `routes: false`. */
  url?: string;
}

/** Stored bytes. A blob never changes. All uploads of the same bytes share one blob, so it has no filename. */
export class StoredBlob extends ServedFile {
  declare readonly id: string;
  /** The name of the storage that holds it. */
  declare readonly storage: string;
  /** `image`, `video`, `audio`, `pdf`, `file`, or a type of the app's own. */
  declare readonly type: string;
  declare readonly size: number;
  declare readonly contentType: string;
  declare readonly sha1: string;
  declare readonly sha256: string;
  declare readonly metadata: Readonly<Record<string, unknown>>;
  /** False until an analysis has succeeded. */
  declare readonly analyzed: boolean;
  /** Why the last analysis failed. */
  declare readonly analysisError: string | null;

  /** The usual extension of the content type, without a dot. */
  get extension(): string | null {
    return extensionOf(this.contentType);
  }

  /** Narrows the blob, and so its `metadata`, to a type. */
  is<T extends keyof BlobTypes>(type: T): this is TypedBlob<T> {
    return this.type === type;
  }

  toJSON(): BlobJson {
    return blobJson(this, this);
  }

  /** @internal */
  subject(): Subject {
    // A reference that is not populated has only its id.
    const extension = 'contentType' in (this as object) ? this.extension : null;
    return {
      blob: this,
      filename: safeFilename(undefined, extension),
      urls: { expiresIn: expiryOfBlob(this) },
    };
  }
}

export function blobJson(blob: StoredBlob, file: ServedFile): BlobJson {
  const { id: blobId, contentType, size, sha1, type, metadata } = blob;
  return { blobId, contentType, size, sha1, type, metadata, url: urlIfServed(file) };
}

interface Columns extends Omit<StoredBlob, 'extension' | 'representable'> {
  damaged: boolean;
  twin: number;
  createdAt: Date;
}

// Columns are named here, so that the app's naming strategy cannot change them.
export const storedBlobSchema: EntitySchema = new EntitySchema<Columns>({
  class: StoredBlob as unknown as new () => Columns,
  tableName: 'active_blob_blobs',
  readonly: true,
  properties: {
    id: { type: 'uuid', fieldName: 'id', primary: true },
    storage: { type: 'text', fieldName: 'storage' },
    type: { type: 'text', fieldName: 'type' },
    size: { type: new BigIntType('number'), fieldName: 'size' },
    contentType: { type: 'text', fieldName: 'content_type' },
    sha1: { type: new Sha1Type(), fieldName: 'sha1' },
    sha256: { type: 'text', fieldName: 'sha256' },
    metadata: { type: 'json', fieldName: 'metadata' },
    analyzed: { type: 'boolean', fieldName: 'analyzed' },
    analysisError: { type: 'text', fieldName: 'analysis_error', nullable: true },
    // The bytes are known to be missing or wrong; the next duplicate replaces them.
    damaged: { type: 'boolean', fieldName: 'damaged', default: false, lazy: true, hidden: true },
    // This is above 0 only if the storage already had a blob with the same bytes, as after a migration. Both ids stay
    // valid.
    twin: { type: 'smallint', fieldName: 'twin', default: 0, lazy: true, hidden: true },
    createdAt: { type: 'datetime', fieldName: 'created_at', defaultRaw: 'now()', lazy: true, hidden: true },
  },
  uniques: [
    {
      name: 'active_blob_blobs_content_unique',
      properties: ['sha1', 'sha256', 'storage', 'contentType', 'twin'],
    },
  ],
});
