import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import type { BlobColumn } from './sql.js';

/** The columns of these entities' relations to the table of blobs, pivot tables and polymorphic ones included. */
export function blobColumnsOf(metas: EntityMetadata[], blobs: string, defaultSchema?: string): BlobColumn[] {
  const isToBlob = ({ kind, owner, targetMeta, polymorphTargets }: EntityProperty): boolean =>
    (kind === ReferenceKind.MANY_TO_ONE || (kind === ReferenceKind.ONE_TO_ONE && owner)) &&
    (polymorphTargets ?? [targetMeta]).some((target) => target?.tableName === blobs);
  return metas.flatMap(({ schema = defaultSchema, tableName: table, props }) =>
    // A polymorphic relation has its type's column first.
    props.filter(isToBlob).map(({ fieldNames }) => ({ schema, table, column: fieldNames.at(-1) ?? '' })),
  );
}
