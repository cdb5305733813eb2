import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import { Attachment } from './attachment.entity.js';
import { shapePojoOf } from './shaped-pojo.js';
import type { Slot } from './slot.js';

type SlotValue = Attachment | Attachment[] | null | undefined;

/** Returns `undefined` if the slot is not loaded. */
export function readSlot(record: object, slot: Slot): Attachment[] | undefined {
  const value = (record as Record<string, unknown>)[slot.name];
  return isLoaded(value) ? [value ?? []].flat() : undefined;
}

export function writeSlot(record: object, slot: Slot, attachments: readonly Attachment[] | undefined): void {
  (record as Record<string, SlotValue>)[slot.name] =
    attachments && (slot.many ? [...attachments] : (attachments.at(-1) ?? null));
  shapePojoOf(record, attachments ?? []);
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
