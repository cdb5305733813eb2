import { BlobUpload } from '../blobs/blob-upload.js';
import { ActiveBlobError } from '../common/errors.js';
import { toJsonb } from '../database/sql.js';
import { safeFilename } from '../file-types/filename.js';
import { Attachment } from './attachment.entity.js';
import type { Edit } from './slot-change.js';
import type { Slot } from './slot.js';

/** Options of `AttachmentService.attach`. */
export interface AttachOptions {
  /** Default: the name that the file was uploaded under. */
  filename?: string;
  /** The app's own data about this attachment, as JSON. */
  metadata?: Record<string, unknown>;
}

/** An attachment to keep, or an upload to add. */
export type SyncItem =
  (({ id: string } | { signedId: string }) & AttachOptions) | Attachment | BlobUpload | string;

/** One entry of a slot's new list: an existing attachment, or something to attach. */
export type Entry = {
  edit: Edit;
  /** The item as it was given, if it was plain data. */
  item?: Record<string, unknown>;
} & ({ id: string } | { attachable: unknown });

/** The items may come straight from a request body. */
export function parseSyncItems(items: unknown, slot: Slot): Entry[] {
  if (!Array.isArray(items)) throw invalid('Give a list of { id } and { signedId } items.', slot);
  return items.map((item: unknown) => {
    if (item instanceof Attachment) return { id: item.id, edit: {} };
    if (item instanceof BlobUpload || typeof item === 'string') return { attachable: item, edit: {} };

    const data = Object(item) as Record<string, unknown>;
    const { id, signedId, filename, metadata, blobId, custom } = data;
    // A client may send back the JSON of an attachment. There, `metadata` belongs to the blob and `custom` to the app.
    const edit = parseEdit({ filename, metadata: blobId === undefined ? metadata : custom }, slot);
    if (typeof id === 'string' && (signedId ?? null) === null) return { id, edit, item: data };
    if (typeof signedId === 'string' && (id ?? null) === null)
      return { attachable: signedId, edit, item: data };
    throw invalid('Each item needs either an "id" or a "signedId", as text.', slot);
  });
}

export function parseEdit(
  { filename, metadata }: { filename?: unknown; metadata?: unknown },
  slot: Slot,
): Edit {
  const edit: Edit = {};
  if (filename !== undefined && filename !== null) {
    if (typeof filename !== 'string' || filename.trim() === '')
      throw invalid('"filename" must be a name.', slot);
    edit.filename = safeFilename(filename);
  }
  if (metadata !== undefined && metadata !== null) {
    if (typeof metadata !== 'object' || Array.isArray(metadata))
      throw invalid('"metadata" must be an object.', slot);
    try {
      edit.metadata = JSON.parse(toJsonb(metadata)) as Record<string, unknown>;
    } catch (cause) {
      throw invalid('"metadata" must be JSON.', slot, cause);
    }
  }
  return edit;
}

export function invalid(message: string, { field }: Slot, cause?: unknown): ActiveBlobError {
  return new ActiveBlobError('invalid_attachment', message, { field, cause });
}
