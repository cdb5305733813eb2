import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import { BlobUpload } from '../blobs/blob-upload.js';
import { Attachment } from './attachment.entity.js';
import { shapePojoOf } from './shaped-pojo.js';
import type { Slot } from './slot.js';

type SlotValue = Attachment | Attachment[] | null | undefined;

/** What the module last wrote to each slot. Anything else in the property comes from the app. */
const written = new WeakMap<object, Map<Slot, readonly Attachment[] | undefined>>();

/** Returns `undefined` if the slot is not loaded. Uploads that the app has assigned are not attachments yet. */
export function readSlot(record: object, slot: Slot): Attachment[] | undefined {
  const value = valueOf(record, slot);
  if (uploadsIn(value).length > 0) return written.get(record)?.get(slot)?.slice();
  return isLoaded(value) ? [value ?? []].flat() : undefined;
}

/** Uploads that the app has assigned stay in the property, except for those in `done`. */
export function writeSlot(
  record: object,
  slot: Slot,
  attachments: readonly Attachment[] | undefined,
  done: readonly BlobUpload[] = [],
): void {
  const shown = attachments && (slot.many ? [...attachments] : attachments.slice(-1));
  written.set(record, (written.get(record) ?? new Map<Slot, typeof shown>()).set(slot, shown));
  shapePojoOf(record, shown ?? []);
  const uploads = assignedUploads(record, slot).filter((upload) => !done.includes(upload));
  if (uploads.length > 0 && !slot.many) return;
  const items = uploads.length > 0 ? [...(shown ?? []), ...uploads] : shown;
  (record as Record<string, unknown>)[slot.name] = items && (slot.many ? [...items] : (items[0] ?? null));
}

/** The uploads that the app has put into the property. The next flush attaches them. */
export function assignedUploads(record: object, slot: Slot): BlobUpload[] {
  return uploadsIn(valueOf(record, slot));
}

export function uploadsIn(value: unknown): BlobUpload[] {
  return itemsOf(value).filter((item) => item instanceof BlobUpload);
}

export function itemsOf(value: unknown): unknown[] {
  return [value].flat().filter((item) => item !== null && item !== undefined);
}

/** Whether the slot is loaded, and the app has not put other data in its place. */
export function showsItsFiles(record: object, slot: Slot): boolean {
  const isSet = valueOf(record, slot) !== undefined && written.get(record)?.get(slot) !== undefined;
  return isSet && !hasIgnoredValue(record, slot, false);
}

/** Whether the app has assigned something that no flush saves: `null`, plain data, or a shorter or reordered list. */
export function hasIgnoredValue(record: object, slot: Slot, isNew: boolean): boolean {
  const value = valueOf(record, slot);
  if (value === undefined) return false;
  const items = itemsOf(value);
  const others = items.filter((item) => !(item instanceof BlobUpload));
  const hasUploads = others.length < items.length;
  const files = hasUploads && !slot.many ? [] : written.get(record)?.get(slot);
  if (!files) return others.length > 0 || !(hasUploads || isNew);
  return others.length !== files.length || files.some((file, at) => file !== items[at]);
}

function valueOf(record: object, slot: Slot): unknown {
  return (record as Record<string, unknown>)[slot.name];
}

/**
 * Adds the slot to MikroORM's metadata, because serialisation and `fields` see only the properties listed there. The
 * property is not persisted, so it has no column.
 */
export function declareProperty(meta: EntityMetadata, { name }: Slot): void {
  const declared = (meta.properties as Partial<Record<string, EntityProperty>>)[name];
  if (declared) {
    declared.serializer ??= serializer;
    return;
  }
  const property = { name, kind: ReferenceKind.SCALAR, type: 'unknown', fieldNames: [name], columnTypes: [] };
  meta.addProperty({ ...property, persist: false, hydrate: false, nullable: true, serializer } as never);
}

/** The value must be checked, because `em.assign(record, body)` puts whatever the client sent into the property. */
function isLoaded(value: unknown): value is Exclude<SlotValue, undefined> {
  return value === null || [value].flat().every((item) => item instanceof Attachment);
}

function serializer(value: unknown): unknown {
  if (!isLoaded(value)) return undefined;
  return Array.isArray(value) ? value.map((attachment) => attachment.toJSON()) : value && value.toJSON();
}
