import {
  type ChangeSet,
  type EntityMetadata,
  type EntityProperty,
  type Platform,
  Reference,
  Utils,
  wrap,
} from '@mikro-orm/core';
import { quoteName } from '../database/sql.js';

export interface KeyColumn {
  name: string;
  type: string;
}

export function keyColumnsOf(meta: EntityMetadata): KeyColumn[] {
  return meta
    .getPrimaryProps()
    .flatMap(({ fieldNames, columnTypes }) =>
      fieldNames.map((name, at) => ({ name, type: columnTypes[at] ?? '' })),
    );
}

/** Returns the record's primary key, with one string for each column, or `undefined` if it has no key yet. */
export function keyOf(record: object, columns: KeyColumn[]): string[] | undefined {
  const values = keyValuesOf(record);
  if (values.some((value) => value === undefined || value === null)) return undefined;
  return textsOf(values, columns);
}

/** The key that the record had before an update. */
export function formerKeyOf(changeSet: ChangeSet<object>, columns: KeyColumn[]): string[] {
  const flatten = (value: unknown): unknown[] =>
    Array.isArray(value) || Utils.isPlainObject(value) ? Object.values(value).flatMap(flatten) : [value];
  return textsOf(flatten(changeSet.getPrimaryKey()), columns);
}

/** The stored form of a key. */
export function recordIdOf(key: string[]): string {
  return key.length === 1 ? key.join('') : JSON.stringify(key);
}

/** SQL that gives {@link recordIdOf} for the row under `alias`. */
export function recordIdSql(alias: string, columns: KeyColumn[]): string {
  const parts = columns.map(({ name, type }) => {
    const column = quoteName(alias, name);
    const inUtc = /^timestamptz|with time zone/.test(type) ? `${column} at time zone 'UTC'` : column;
    return type.startsWith('timestamp')
      ? `to_char(${inUtc}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`
      : `${column}::text`;
  });
  return parts.length === 1 ? parts.join('') : `to_json(array[${parts.join(', ')}])::text`;
}

function keyValuesOf(record: object): unknown[] {
  const { __meta: meta, __platform: platform } = wrap(record, true);
  return meta.getPrimaryProps().flatMap((property: EntityProperty) => {
    const value = (record as Record<string, unknown>)[property.name];
    if (value === undefined || value === null) return [undefined];
    if (!property.targetMeta) return [databaseValueOf(value, property, platform)];
    return property.mapToPk ? [value].flat() : keyValuesOf(Reference.unwrapReference(value));
  });
}

function databaseValueOf(value: unknown, { customType }: EntityProperty, platform: Platform): unknown {
  return customType ? customType.convertToDatabaseValue(value, platform) : value;
}

function textsOf(values: unknown[], columns: KeyColumn[]): string[] {
  return values.map((value, at) =>
    columns[at]?.type === 'uuid' ? textOf(value).toLowerCase() : textOf(value),
  );
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (ArrayBuffer.isView(value)) return `\\x${Buffer.from(value as Uint8Array).toString('hex')}`;
  return String(value);
}
