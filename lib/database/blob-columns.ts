import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import type { BlobColumn } from './sql.js';

/** The columns of these entities' relations to the table of blobs, pivot tables and polymorphic ones included. */
export function blobColumnsOf(metas: EntityMetadata[], blobs: string, defaultSchema?: string): BlobColumn[] {
  const isToBlob = ({ kind, owner, targetMeta, polymorphTargets }: EntityProperty): boolean =>
    (kind === ReferenceKind.MANY_TO_ONE || (kind === ReferenceKind.ONE_TO_ONE && owner)) &&
    (polymorphTargets ?? [targetMeta]).some((target) => target?.tableName === blobs);
  return metas.flatMap(({ schema = defaultSchema, tableName: table, props }) =>
    props.filter(isToBlob).map((relation) => ({
      schema,
      table,
      // A polymorphic relation has its type's column first.
      column: (jsonAround(relation, props) ?? relation).fieldNames.at(-1) ?? '',
    })),
  );
}

/** The outermost embeddable around a property that is stored as JSON, if there is one. */
function jsonAround({ embedded }: EntityProperty, props: EntityProperty[]): EntityProperty | undefined {
  const parent = props.find(({ name }) => name === embedded?.[0]);
  return parent && (jsonAround(parent, props) ?? (parent.object || parent.array ? parent : undefined));
}
