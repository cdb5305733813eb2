import { TextType } from '@mikro-orm/core';

// The `sha1` column of a scoped blob holds `<SHA-1>/<scope key>`. The blobs table cannot get a column for the scope,
// because apps upgrade without a migration. This way its unique index keeps equal bytes of different scopes apart,
// and no lookup by content finds another scope's blob, not even that of an older release.

const SHA1_LENGTH = 40;

/** SQL for the value of the column. `scopeKey` may be null. */
export function sha1ColumnSql(sha1: string, scopeKey: string): string {
  return `(${sha1} || coalesce('/' || ${scopeKey}, ''))`;
}

/** SQL for the SHA-1 of the blob under this alias. */
export function sha1Sql(alias: string): string {
  return `left(${alias}.sha1, ${SHA1_LENGTH})`;
}

/** SQL for the scope key of the blob under this alias, or null. */
export function scopeKeySql(alias: string): string {
  return `nullif(substr(${alias}.sha1, ${SHA1_LENGTH + 2}), '')`;
}

/** Gives a `StoredBlob` that MikroORM loads its SHA-1 alone. */
export class Sha1Type extends TextType {
  override convertToJSValue(value: string | null | undefined): string | null | undefined {
    return value && value.slice(0, SHA1_LENGTH);
  }
}
