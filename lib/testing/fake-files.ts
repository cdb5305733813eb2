import { randomUUID } from 'node:crypto';
import { newAttachmentId } from '../attachments/attachment-id.js';
import { Attachment } from '../attachments/attachment.entity.js';
import { prototypeOf, slotOf } from '../attachments/slot.decorators.js';
import { parseSlot, type Slot } from '../attachments/slot.js';
import { BlobUpload } from '../blobs/blob-upload.js';
import type { StoredBlob } from '../blobs/stored-blob.entity.js';
import { check } from '../common/check.js';
import { ActiveBlobError } from '../common/errors.js';
import {
  extensionOf,
  normalizeContentType,
  typeOfFilename,
  UNKNOWN_TYPE,
} from '../file-types/content-type.js';
import { safeFilename } from '../file-types/filename.js';
import { noteSlotOfBlob } from '../urls/blob-expiry.js';
import { bind, type Presenter } from '../urls/presenter.js';
import { createFakeApp } from './fake-app.js';
import { createFakeBlob } from './fake-blob.js';
import {
  type FakeAttachmentOptions,
  fakeAttachmentSchema,
  type FakeSettings,
  type FakeUploadOptions,
  fakeUploadSchema,
} from './fake-options.js';

/**
 * Makes a real `BlobUpload` that has no bytes, for a unit test. It needs no database and no app.
 *
 * @example fakeUpload({ filename: 'report.pdf' })
 */
export function fakeUpload(options: FakeUploadOptions = {}): BlobUpload {
  const settings = check(fakeUploadSchema, options, 'fakeUpload()', 'misused');
  const { presenter, signedIds } = createFakeApp(settings);
  const { blob, filename } = fileFor(settings, presenter);
  const hold = { id: randomUUID(), blobId: blob.id };
  const signedId = signedIds.sign({ uploadId: hold.id, blobId: blob.id, filename });
  return new BlobUpload({
    blob,
    filename,
    signedId,
    hold,
    slot: slotFor(settings, 'fakeUpload()'),
  });
}

/**
 * Makes a real `Attachment` that has no bytes, for a unit test. It needs no database and no app.
 *
 * @example fakeAttachment({ entity: Post, slot: 'cover', filename: 'beach.png' })
 */
export function fakeAttachment(options: FakeAttachmentOptions = {}): Attachment {
  const settings = check(fakeAttachmentSchema, options, 'fakeAttachment()', 'misused');
  const { id = newAttachmentId(), metadata = {}, position } = settings;
  const { presenter } = createFakeApp(settings);
  const slot = slotFor(settings, 'fakeAttachment()');
  const attachment = Object.assign(new Attachment(), {
    id,
    recordType: slot.recordType ?? 'record',
    recordId: '1',
    name: slot.name,
    position,
    metadata,
    ...fileFor(settings, presenter),
  });
  bind(attachment, { presenter, slot: () => slot });
  noteSlotOfBlob(attachment.blob, slot, () => slot);
  return attachment;
}

function fileFor(settings: FakeSettings, presenter: Presenter): { blob: StoredBlob; filename: string } {
  const given = settings.filename ?? (settings.contentType ? undefined : 'photo.jpg');
  const contentType =
    normalizeContentType(settings.contentType) ?? typeOfFilename(given ?? '') ?? UNKNOWN_TYPE;
  return {
    filename: safeFilename(given, extensionOf(contentType)),
    blob: createFakeBlob(presenter, { ...settings.blob, contentType, size: settings.size }),
  };
}

function slotFor({ entity, slot, variants }: FakeSettings, subject: string): Slot {
  if (!entity && !slot) return parseSlot(subject, 'file', false, { variants });
  if (entity && slot && !variants) return slotOf(prototypeOf(entity), slot);
  throw new ActiveBlobError('misused', `${subject}: give "entity" and "slot" together, or "variants" alone.`);
}
