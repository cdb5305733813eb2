import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import type { BlobColumn } from './sql.js';

/** Returns the columns with which these entities refer to blobs, including pivot tables and polymorphic relations. */
export function blobColumnsOf(metas: EntityMetadata[], blobs: string, defaultSchema?: string): BlobColumn[] {
  const isToBlob = ({ kind, owner, targetMeta, polymorphTargets }: EntityProperty): boolean =>
    (kind === ReferenceKind.MANY_TO_ONE || (kind === ReferenceKind.ONE_TO_ONE && owner)) &&
    (polymorphTargets ?? [targetMeta]).some((target) => target?.tableName === blobs);
  return metas.flatMap(({ schema = defaultSchema, tableName: table, props }) =>
    props.filter(isToBlob).map((relation) => ({
      schema,
      table,
      // In a polymorphic relation, the type column comes before the id column.
      column: (jsonAround(relation, props) ?? relation).fieldNames.at(-1) ?? '',
    })),
  );
}

/** The outermost embeddable around a property that is stored as JSON, if there is one. */
function jsonAround({ embedded }: EntityProperty, props: EntityProperty[]): EntityProperty | undefined {
  const parent = props.find(({ name }) => name === embedded?.[0]);
  return parent && (jsonAround(parent, props) ?? (parent.object || parent.array ? parent : undefined));
}
