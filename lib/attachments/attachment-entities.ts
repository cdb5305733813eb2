import { type EntityManager, Utils, wrap } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { BlobEntities } from '../blobs/blob-entities.js';
import { Orm } from '../database/orm.js';
import { noteSlotOfBlob } from '../urls/blob-expiry.js';
import { bind, presentationOf, Presenter, type SlotPresentation } from '../urls/presenter.js';
import { newAttachmentId } from './attachment-id.js';
import { Attachment } from './attachment.entity.js';
import type { AttachedBlobRow, NewAttachmentRow } from './attachment.queries.js';
import { findPresentation, namesItsSlot } from './find-presentation.js';
import { RecordTables } from './record-tables.js';
import type { Edit } from './slot-change.js';
import type { Slot } from './slot.js';

/** Creates `Attachment` entities, and updates MikroORM's identity map with the rows that we write. */
@Injectable()
export class AttachmentEntities {
  constructor(
    private readonly orm: Orm,
    private readonly presenter: Presenter,
    private readonly blobs: BlobEntities,
    private readonly recordTables: RecordTables,
  ) {
    orm.subscribe({
      getSubscribedEntities: () => [Attachment],
      onInit: ({ entity }) => void this.bind(entity as Attachment),
      // A reference gets its blob only when it is loaded.
      onLoad: ({ entity }) => this.noteSlot(entity as Attachment),
    });
  }

  from(row: AttachedBlobRow, em: EntityManager = this.orm.em(), slot?: Slot): Attachment {
    const data = { ...row.attachment, blob: this.blobs.from(row, em) };
    const schema = this.orm.defaultSchema;
    const known = em.getUnitOfWork(false).getById(Attachment, data.id, schema);
    const edit = known && unsavedEditOf(known);
    return this.bind(Object.assign(em.merge(Attachment, data, { refresh: true, schema }), edit), slot);
  }

  /** Builds an attachment that MikroORM does not know until `markSaved`. Its URLs do not change when it is saved. */
  build(slot: Slot, parts: Pick<Attachment, 'blob' | 'filename' | 'metadata' | 'position'>): Attachment {
    return this.bind(
      Object.assign(new Attachment(), { id: newAttachmentId(), name: slot.name }, parts),
      slot,
    );
  }

  markSaved(em: EntityManager, attachment: Attachment, row: NewAttachmentRow): void {
    const { id, recordType, recordId, position, filename, metadata } = row;
    Object.assign(attachment, { id, recordType, recordId, position, filename, metadata });
    // Without this, MikroORM would look for the row in a tenant's schema.
    wrap(attachment, true).setSchema(this.orm.defaultSchema);
    const unitOfWork = em.getUnitOfWork(false);
    unitOfWork.register(attachment);
    unitOfWork.merge(attachment);
  }

  markDeleted(em: EntityManager, id: string): void {
    const unitOfWork = em.getUnitOfWork(false);
    const attachment = unitOfWork.getById(Attachment, id, this.orm.defaultSchema);
    // `unsetIdentity` would also delete the snapshot, and a manager that shares the object would then insert it again.
    if (attachment) unitOfWork.getIdentityMap().delete(attachment);
  }

  private bind(attachment: Attachment, slot?: Slot): Attachment {
    let found: SlotPresentation | undefined = slot;
    bind(attachment, {
      presenter: this.presenter,
      slot: () => {
        if (found) return found;
        const presentation = findPresentation(this.recordTables, attachment, this.presenter);
        // A partial entity may get its other columns later.
        if (namesItsSlot(attachment)) found = presentation;
        return presentation;
      },
    });
    this.noteSlot(attachment);
    return attachment;
  }

  /** Makes `attachment.blob.url()` expire if the URLs of the attachment's slot do. */
  private noteSlot(attachment: Attachment): void {
    const { recordType, name } = attachment;
    const { blob } = attachment as Partial<Attachment>;
    const key = namesItsSlot(attachment) ? `${recordType}/${name}` : attachment;
    if (blob) noteSlotOfBlob(blob, key, () => presentationOf(attachment));
  }
}

/** Returns the changes that the app has made to the attachment and not flushed yet. */
function unsavedEditOf(attachment: Attachment): Edit {
  const saved = wrap(attachment, true).__originalEntityData as
    { filename?: string; metadata?: unknown } | undefined;
  if (saved?.filename === undefined) return {};
  const { filename, metadata } = attachment;
  // A snapshot holds JSON either as text or as a parsed value, depending on where the entity came from.
  const savedMetadata: unknown =
    typeof saved.metadata === 'string' ? JSON.parse(saved.metadata) : saved.metadata;
  const isSameMetadata = Utils.equals(asStored(metadata), asStored(savedMetadata));
  return { ...(filename !== saved.filename && { filename }), ...(!isSameMetadata && { metadata }) };
}

/** Returns metadata as the database stores it: dates become text, and undefined values are left out. */
function asStored(metadata: unknown): unknown {
  return JSON.parse(JSON.stringify(metadata ?? null));
}
