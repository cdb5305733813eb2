import { BigIntType, EntitySchema } from '@mikro-orm/core';

/** The running totals of one scope. They change in the transaction that inserts or deletes a blob. */
class ActiveBlobScope {
  declare key: string;
  /** A JSON string. It is null in a row that the sweep has restored, until the scope's next upload. */
  declare name: string | null;
  declare bytes: number;
  declare blobs: number;
  /** No blob of the scope is larger, so a larger upload cannot be a duplicate. */
  declare largest: number;
}

/** A blob that is in the totals already, although the app's transaction that inserts it is still open. */
class ActiveBlobScopeReservation {
  declare blobId: string;
  declare scopeKey: string;
  declare size: number;
  declare createdAt: Date;
}

export const scopeSchema: EntitySchema = new EntitySchema<ActiveBlobScope>({
  class: ActiveBlobScope,
  tableName: 'active_blob_scopes',
  readonly: true,
  properties: {
    key: { type: 'text', fieldName: 'key', primary: true },
    name: { type: 'text', fieldName: 'name', nullable: true },
    bytes: { type: new BigIntType('number'), fieldName: 'bytes' },
    blobs: { type: new BigIntType('number'), fieldName: 'blobs' },
    largest: { type: new BigIntType('number'), fieldName: 'largest' },
  },
});

export const reservationSchema: EntitySchema = new EntitySchema<ActiveBlobScopeReservation>({
  class: ActiveBlobScopeReservation,
  tableName: 'active_blob_scope_reservations',
  readonly: true,
  properties: {
    blobId: { type: 'uuid', fieldName: 'blob_id', primary: true },
    scopeKey: { type: 'text', fieldName: 'scope_key' },
    size: { type: new BigIntType('number'), fieldName: 'size' },
    createdAt: { type: 'datetime', fieldName: 'created_at', defaultRaw: 'now()' },
  },
});
