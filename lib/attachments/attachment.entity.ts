import { EntitySchema, OptionalProps } from '@mikro-orm/core';
import { type BlobJson, blobJson, StoredBlob } from '../blobs/stored-blob.entity.js';
import { presentationOf, type Subject } from '../urls/presenter.js';
import { ServedFile, variantUrls } from '../urls/served-file.js';
import { shapeJson } from '../urls/shape-json.js';
import { timeOfId } from './attachment-id.js';

/** The JSON of an {@link Attachment}. */
export interface AttachmentJson extends BlobJson {
  id: string;
  filename: string;
  /** The attachment's own metadata. */
  custom: Record<string, unknown>;
  /** The URL of each named variant that applies to this file. */
  variants: Record<string, string>;
  /** {@link Attachment.createdAt} as ISO 8601 text. */
  createdAt?: string | null;
}

/** A blob in a slot of a record, under a filename. */
export class Attachment extends ServedFile {
  declare readonly id: string;
  /** The record's table, unless the slot names another type. */
  declare readonly recordType: string;
  /** The record's primary key as text; a JSON list of texts for a composite key. */
  declare readonly recordId: string;
  /** The property of the record. */
  declare readonly name: string;
  declare readonly position: number;
  declare filename: string;
  /** The app's own data, such as alt text, or the `focus` for `gravity: 'focus'`. Changes are saved by `em.flush()`. */
  declare metadata: Record<string, unknown>;
  declare readonly blob: StoredBlob;
  /** For types only: it lets `em.create` take a `BlobUpload` for a slot, although an upload lacks these properties. */
  declare [OptionalProps]?: 'recordType' | 'recordId' | 'name' | 'position' | 'metadata' | 'createdAt';

  get size(): number {
    return this.blob.size;
  }

  get contentType(): string {
    return this.blob.contentType;
  }

  get extension(): string | null {
    return this.blob.extension;
  }

  /** When the file was attached. It is `null` if the first release of this package made the attachment. */
  get createdAt(): Date | null {
    return timeOfId(this.id);
  }

  /** The `json` option can change the result, so that it no longer has this type. */
  toJSON(): AttachmentJson {
    return shapeJson(this, {
      id: this.id,
      filename: this.filename,
      ...blobJson(this.blob, this),
      custom: this.metadata,
      variants: variantUrls(this),
      createdAt: this.createdAt?.toISOString() ?? null,
    });
  }

  /** @internal */
  subject(): Subject {
    return {
      blob: this.blob,
      attachmentId: this.id,
      filename: this.filename,
      custom: this.metadata,
      urls: presentationOf(this)?.urls,
    };
  }
}

type Columns = Omit<Attachment, 'size' | 'contentType' | 'extension' | 'representable' | 'createdAt'> & {
  sole: boolean | null;
};

export const attachmentSchema: EntitySchema = new EntitySchema<Columns>({
  class: Attachment as unknown as new () => Columns,
  tableName: 'active_blob_attachments',
  properties: {
    id: { type: 'uuid', fieldName: 'id', primary: true },
    recordType: { type: 'text', fieldName: 'record_type' },
    recordId: { type: 'text', fieldName: 'record_id' },
    name: { type: 'text', fieldName: 'name' },
    // True in a has-one slot, otherwise null. Nulls never conflict, so the unique index limits only has-one slots.
    sole: { type: 'boolean', fieldName: 'sole', nullable: true, lazy: true, hidden: true },
    position: { type: 'integer', fieldName: 'position' },
    filename: { type: 'text', fieldName: 'filename' },
    metadata: { type: 'json', fieldName: 'metadata' },
    blob: {
      kind: 'm:1',
      entity: () => StoredBlob,
      fieldName: 'blob_id',
      eager: true,
      deleteRule: 'restrict',
      updateRule: 'no action',
    },
  },
  uniques: [
    { name: 'active_blob_attachments_slot_unique', properties: ['recordType', 'recordId', 'name', 'sole'] },
  ],
  indexes: [{ name: 'active_blob_attachments_blob_index', properties: ['blob'] }],
});
