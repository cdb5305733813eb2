import { isDeepStrictEqual } from 'node:util';
import type { StoredBlob } from '../blobs/stored-blob.entity.js';
import { jsonHookOf } from '../urls/shape-json.js';
import type { Attachment } from './attachment.entity.js';
import type { Edit } from './slot-change.js';
import type { Slot } from './slot.js';
import { type Entry, parseEdit } from './sync-items.js';

// A client may send the JSON that it got back to `sync`. If the option `json` shaped it, `blobId` may be missing, and
// values may differ from the stored ones. These functions tell the client's changes from what it only sent back.

type Json = Record<string, unknown>;

const ITEM_KEYS = ['id', 'signedId', 'filename', 'metadata'];
const BLOB_KEYS = ['blobId', 'contentType', 'size', 'sha1', 'type', 'url'];

/** Returns the edit of an entry that keeps an attachment. */
export function editOfKept({ item, edit }: Entry, attachment: Attachment | undefined, slot: Slot): Edit {
  if (!item || !attachment || !jsonHookOf(attachment)) return edit;
  const shown = asJson(attachment);
  const filename = item.filename === shown.filename ? undefined : item.filename;
  const key = item.custom === undefined ? 'metadata' : 'custom';
  if (key === 'metadata' && isBlobMetadata(item, shown, attachment)) return parseEdit({ filename }, slot);
  if (isSame(item[key], shown[key]) && key === 'custom') return parseEdit({ filename }, slot);

  const changed = parseEdit({ filename, metadata: item[key] }, slot);
  if (!changed.metadata || key === 'metadata' || shown.custom === undefined) return changed;
  // The client cannot send back the keys that it was not shown.
  const hidden = Object.entries(attachment.metadata).filter(
    ([name]) => !Object.hasOwn(asJson(shown.custom), name),
  );
  return { ...changed, metadata: { ...Object.fromEntries(hidden), ...changed.metadata } };
}

/** Returns the edit of an entry that adds an upload. */
export function editOfAdded({ item, edit }: Entry, blob: StoredBlob, slot: Slot): Edit {
  if (!item || !(slot.json ?? jsonHookOf(blob))) return edit;
  const isOfBlob = BLOB_KEYS.some((key) => key in item) || isPartOf(item.metadata, blob.metadata);
  return parseEdit(
    { filename: item.filename, metadata: item.custom ?? (isOfBlob ? undefined : item.metadata) },
    slot,
  );
}

function isBlobMetadata(item: Json, shown: Json, attachment: Attachment): boolean {
  if (item.blobId !== undefined) return true;
  const isEmpty = Object.keys(asJson(item.metadata)).length === 0;
  if (!isEmpty && isSame(item.metadata, attachment.blob.metadata)) return true;
  // The option may leave the blob's metadata out, or put the app's own under that key.
  if (shown.metadata === undefined || isSame(shown.metadata, attachment.metadata)) return false;

  const otherKeys = Object.keys(shown).filter((key) => !ITEM_KEYS.includes(key));
  // The client may have got a part of the metadata, if the blob was analysed later.
  return otherKeys.length > 0
    ? otherKeys.some((key) => key in item)
    : isPartOf(item.metadata, shown.metadata);
}

function isPartOf(part: unknown, whole: unknown): boolean {
  const values = asJson(whole);
  return Object.entries(asJson(part)).every(([key, value]) => isSame(value, values[key]));
}

function isSame(one: unknown, other: unknown): boolean {
  return isDeepStrictEqual(asJson({ value: one }), asJson({ value: other }));
}

/** Returns the value as a client would get it. */
function asJson(value: unknown): Json {
  return Object(JSON.parse(JSON.stringify(value ?? null))) as Json;
}
