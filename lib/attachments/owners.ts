import { type EntityMetadata, wrap } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Orm } from '../database/orm.js';
import type { SlotAddress } from './attachment.queries.js';
import { type KeyColumn, keyColumnsOf, keyOf, recordIdOf } from './record-key.js';
import { declareProperty } from './slot-property.js';
import { slotsOf } from './slot.decorators.js';
import type { Slot } from './slot.js';

/** A table whose rows have attachments. */
export interface Owner {
  /** Quoted and schema-qualified. */
  table: string;
  columns: KeyColumn[];
  /** Of every entity that shares the table. */
  slots: Slot[];
  recordTypeOf(slot: Slot): string;
}

/** A record that has its primary key. */
export interface LocatedRecord {
  owner: Owner;
  key: string[];
  recordId: string;
}

type SlotOfType = Pick<SlotAddress, 'recordType' | 'name'>;

/** Knows which of the app's entities have slots, and how their rows are named in the attachments table. */
@Injectable()
export class Owners {
  private slotsByRoot?: Map<EntityMetadata, Slot[]>;

  constructor(private readonly orm: Orm) {}

  /** The root entities of all tables with slots. */
  get roots(): ReadonlyMap<EntityMetadata, Slot[]> {
    return (this.slotsByRoot ??= this.discover());
  }

  /** `schema` counts only for an entity that lives in many, one for each tenant. */
  of(prototype: object, schema?: string): Owner {
    const meta = this.metaOf(prototype);
    if (meta) return this.ownerAt(meta.root, schema);
    throw new ActiveBlobError(
      'misused',
      `${prototype.constructor.name} is not an entity of this app's MikroORM.`,
    );
  }

  ownsAttachments(record: object): boolean {
    const meta = this.metaOf(Object.getPrototypeOf(record) as object);
    return meta !== undefined && this.roots.has(meta.root);
  }

  /** `undefined` for a new record whose key the database has yet to give. */
  locate(record: object): LocatedRecord | undefined {
    const prototype = Object.getPrototypeOf(record) as object;
    const owner = this.of(prototype, this.metaOf(prototype) && wrap(record, true).getSchema());
    const key = keyOf(record, owner.columns);
    return key && { owner, key, recordId: recordIdOf(key) };
  }

  /** The tables that upkeep may check this record type against. Another schema may be another app's. */
  withRecordType(recordType: string): Owner[] {
    return this.ownersOf(recordType, (root) => root.schema === '*');
  }

  slotAt(address: SlotOfType): Slot | undefined {
    return this.slotsAt(address)[0];
  }

  /**
   * Whether the blob is released when an attachment goes. Entities that share a table may each have such a slot,
   * and one that is unknown here may be another release's and say `dependent: 'detach'`.
   */
  purgesAt(address: SlotOfType): boolean {
    const slots = this.slotsAt(address);
    return slots.length > 0 && slots.every(({ dependent }) => dependent === 'purge');
  }

  private slotsAt({ recordType, name }: SlotOfType): Slot[] {
    return this.ownersOf(recordType, isPerTenant).flatMap((owner) =>
      owner.slots.filter((slot) => slot.name === name && owner.recordTypeOf(slot) === recordType),
    );
  }

  private ownersOf(recordType: string, hasTenants: (root: EntityMetadata) => boolean): Owner[] {
    const schema = /^(.+)\.[^.]+$/.exec(recordType)?.[1];
    return [...this.roots.keys()]
      .flatMap((root) => [
        this.ownerAt(root),
        ...(schema && hasTenants(root) ? [this.ownerAt(root, schema)] : []),
      ])
      .filter((owner) => owner.slots.some((slot) => owner.recordTypeOf(slot) === recordType));
  }

  private ownerAt(root: EntityMetadata, tenantSchema?: string): Owner {
    const { defaultSchema } = this.orm;
    const perTenant = isPerTenant(root);
    const schema =
      (perTenant ? (tenantSchema === '*' ? undefined : tenantSchema) : root.schema) ?? defaultSchema;
    const prefix = schema && schema !== (defaultSchema ?? 'public') ? `${schema}.` : '';
    return {
      table: this.orm.qualify(root.tableName, schema),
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
      const slots = meta.abstract || meta.embeddable ? [] : [...slotsOf(meta.prototype as object).values()];
      for (const slot of slots) {
        declareProperty(meta, slot);
        // In single-table inheritance, MikroORM 6 looks for the `fields` of a subclass in its root.
        const isShared = meta.tableName === meta.root.tableName;
        if (isShared && !(slot.name in meta.root.properties)) declareProperty(meta.root, slot);
      }
      if (slots.length > 0) found.set(meta.root, [...new Set([...(found.get(meta.root) ?? []), ...slots])]);
    }
    return found;
  }
}

function isPerTenant({ schema }: EntityMetadata): boolean {
  return schema === '*' || schema === undefined;
}
