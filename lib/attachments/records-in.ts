import { type Collection, Reference, Utils } from '@mikro-orm/core';
import { ActiveBlobError } from '../common/errors.js';
import type { SlotName } from './slot.js';

/** The type of the records in a `Ref`, a `Collection`, a `Cursor` or a list. */
export type RecordIn<T> =
  T extends Reference<infer Target>
    ? Target
    : T extends Iterable<infer Item extends object | null | undefined>
      ? RecordIn<Item>
      : NonNullable<T>;

/** `Path` if it leads through relations of `T` to a slot, as `'author.avatar'` does. */
export type SlotPath<T, Path extends string> = Path extends `${infer Relation}.${infer Rest}`
  ? Relation extends keyof T
    ? `${Relation}.${SlotPath<RecordIn<T[Relation]>, Rest>}`
    : never
  : SlotName<T>;

/** The records in whatever MikroORM returns. It skips `null` and `undefined`, and loads a collection if necessary. */
export async function recordsIn(value: unknown, found: object[] = []): Promise<object[]> {
  if (value === null || value === undefined) return found;
  const target: unknown = Reference.isReference(value) ? value.unwrap() : value;
  if (Utils.isEntity(target)) {
    found.push(target);
  } else if (typeof target === 'object' && Symbol.iterator in Object(target)) {
    const items = Utils.isCollection(target) ? await (target as Collection<object>).loadItems() : target;
    for (const item of items as Iterable<unknown>) await recordsIn(item, found);
  } else {
    throw new ActiveBlobError(
      'misused',
      `load() takes entities, or a Ref, Collection, Cursor or list of them. It got ${describeValue(target)}.`,
    );
  }
  return found;
}

export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== 'object') return `a ${typeof value}`;
  return Utils.isPlainObject(value) ? 'a plain object' : `an instance of ${value.constructor.name}`;
}
