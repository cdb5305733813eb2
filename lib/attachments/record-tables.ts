import { type EntityClass, type EntityMetadata, wrap } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Orm } from '../database/orm.js';
import type { SlotAddress } from './attachment.queries.js';
import { type KeyColumn, keyColumnsOf, keyOf, recordIdOf } from './record-key.js';
import { declareProperty } from './slot-property.js';
import { slotsOf } from './slot.decorators.js';
import type { Slot } from './slot.js';

/** A table whose rows have attachments. */
export interface RecordTable {
  /** The table's name, quoted and schema-qualified. */
  name: string;
  /** The root entity of the table. */
  entity: EntityClass<object>;
  schema?: string;
  columns: KeyColumn[];
  /** The slots of all entities that share the table. */
  slots: Slot[];
  recordTypeOf(slot: Slot): string;
}

/** A record that has its primary key. */
export interface LocatedRecord {
  recordTable: RecordTable;
  key: string[];
  recordId: string;
}

type SlotOfType = Pick<SlotAddress, 'recordType' | 'name'>;

/** Knows which of the app's entities have slots, and how their rows are named in the attachments table. */
@Injectable()
export class RecordTables {
  private slotsByRoot?: Map<EntityMetadata, Slot[]>;

  constructor(private readonly orm: Orm) {}

  /** The root entities of all tables with slots. */
  get roots(): ReadonlyMap<EntityMetadata, Slot[]> {
    return (this.slotsByRoot ??= this.discover());
  }

  /** `schema` is used only for an entity that exists in several schemas, one for each tenant. */
  of(prototype: object, schema?: string): RecordTable {
    const meta = this.metaOf(prototype);
    if (meta) return this.tableAt(meta.root, schema);
    throw new ActiveBlobError(
      'misused',
      `${prototype.constructor.name} is not an entity of this app's MikroORM.`,
    );
  }

  hasSlots(record: object): boolean {
    const meta = this.metaOf(Object.getPrototypeOf(record) as object);
    return meta !== undefined && this.roots.has(meta.root);
  }

  /** Returns `undefined` for a new record that has no key from the database yet. */
  locate(record: object): LocatedRecord | undefined {
    const prototype = Object.getPrototypeOf(record) as object;
    const recordTable = this.of(prototype, this.metaOf(prototype) && wrap(record, true).getSchema());
    const key = keyOf(record, recordTable.columns);
    return key && { recordTable, key, recordId: recordIdOf(key) };
  }

  /**
   * Returns the tables in which upkeep may look for records of this type. It looks in another schema only for entities
   * with `schema: '*'`, because that schema may belong to another app.
   */
  withRecordType(recordType: string): RecordTable[] {
    return this.tablesOf(recordType, (root) => root.schema === '*');
  }

  slotAt(address: SlotOfType): Slot | undefined {
    return this.slotsAt(address)[0];
  }

  /**
   * Whether the blob is released when an attachment of this slot is deleted. Entities that share a table may each
   * declare the slot, and all of them must say `purge`. An unknown slot keeps its blob, because another release of the
   * app may declare it with `dependent: 'detach'`.
   */
  purgesAt(address: SlotOfType): boolean {
    const slots = this.slotsAt(address);
    return slots.length > 0 && slots.every(({ dependent }) => dependent === 'purge');
  }

  /** Returns the table of the slot's records, if the slot has `touch: true`. */
  touchedAt({ recordType, name }: SlotOfType): RecordTable | undefined {
    return this.tablesOf(recordType, isPerTenant).find(({ slots }) =>
      slots.some((slot) => slot.name === name && slot.touch),
    );
  }

  /** Entities that share a table may each declare a slot of this name. */
  slotsAt({ recordType, name }: SlotOfType): Slot[] {
    return this.tablesOf(recordType, isPerTenant).flatMap((recordTable) =>
      recordTable.slots.filter((slot) => slot.name === name && recordTable.recordTypeOf(slot) === recordType),
    );
  }

  private tablesOf(recordType: string, hasTenants: (root: EntityMetadata) => boolean): RecordTable[] {
    const schema = /^(.+)\.[^.]+$/.exec(recordType)?.[1];
    return [...this.roots.keys()]
      .flatMap((root) => [
        this.tableAt(root),
        ...(schema && hasTenants(root) ? [this.tableAt(root, schema)] : []),
      ])
      .filter((recordTable) =>
        recordTable.slots.some((slot) => recordTable.recordTypeOf(slot) === recordType),
      );
  }

  private tableAt(root: EntityMetadata, tenantSchema?: string): RecordTable {
    const { defaultSchema } = this.orm;
    const perTenant = isPerTenant(root);
    const schema =
      (perTenant ? (tenantSchema === '*' ? undefined : tenantSchema) : root.schema) ?? defaultSchema;
    const prefix = schema && schema !== (defaultSchema ?? 'public') ? `${schema}.` : '';
    return {
      name: this.orm.qualify(root.tableName, schema),
      entity: root.class,
      schema,
      columns: keyColumnsOf(root),
      slots: this.roots.get(root) ?? [],
      recordTypeOf: ({ recordType }) =>
        recordType === undefined ? prefix + root.tableName : (perTenant ? prefix : '') + recordType,
    };
  }

  private metaOf(prototype: object): EntityMetadata | undefined {
    const metadata = this.orm.instance.getMetadata();
    return metadata.find(prototype.constructor as never) ?? undefined;
  }

  private discover(): Map<EntityMetadata, Slot[]> {
    const found = new Map<EntityMetadata, Slot[]>();
    for (const meta of this.orm.instance.getMetadata()) {
      const slots = meta.embeddable ? [] : [...slotsOf(meta.prototype as object).values()];
      for (const slot of slots) {
        declareProperty(meta, slot);
        // In single-table inheritance, MikroORM 6 looks for the `fields` of a subclass in its root.
        const isShared = meta.tableName === meta.root.tableName;
        if (isShared && !(slot.name in meta.root.properties)) declareProperty(meta.root, slot);
      }
      if (slots.length > 0 && !meta.abstract)
        found.set(meta.root, [...new Set([...(found.get(meta.root) ?? []), ...slots])]);
    }
    return found;
  }
}

function isPerTenant({ schema }: EntityMetadata): boolean {
  return schema === '*' || schema === undefined;
}
