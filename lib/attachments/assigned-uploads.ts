import { type EntityManager, type EntityMetadata, TransactionContext, wrap } from '@mikro-orm/core';
import { Injectable, Logger } from '@nestjs/common';
import { SlotEditor } from './slot-editor.js';
import { assignedUploads, hasIgnoredValue, itemsOf, uploadsIn } from './slot-property.js';
import { slotsOf, slotsOfRecord } from './slot.decorators.js';
import type { Slot } from './slot.js';

/** Attaches the uploads that the app has put into slot properties, and warns of other values, which change no file. */
@Injectable()
export class AssignedUploads {
  private readonly logger = new Logger('ActiveBlob');
  private readonly warned = new Set<Slot>();

  constructor(private readonly editor: SlotEditor) {}

  /** `em` is the manager that is about to save the records. */
  async attach(em: EntityManager, records: Iterable<object>): Promise<void> {
    for (const record of records) {
      for (const slot of slotsOfRecord(record)) {
        const isNew = !wrap(record, true).__originalEntityData;
        if (hasIgnoredValue(record, slot, isNew)) this.warn(record.constructor.name, slot);
        if (assignedUploads(record, slot).length === 0) continue;
        // A record that is saved by cascade has no manager yet, but its queries must join this one's transaction.
        await TransactionContext.create(em, () => this.editor.attachAssigned(record, slot));
      }
    }
  }

  /** MikroORM does not copy slots from the data of `em.create`, because they are declared with `hydrate: false`. */
  takeFromData(record: object, data: Record<string, unknown>): void {
    for (const slot of slotsOfRecord(record)) {
      const value = data[slot.name];
      if (uploadsIn(value).length > 0) {
        (record as Record<string, unknown>)[slot.name] = value;
      } else if (itemsOf(value).length > 0) this.warn(record.constructor.name, slot);
    }
  }

  /** `em.insert` and `em.upsert` write plain data without an entity, so nothing can be attached. */
  warnOfUploadsIn(data: object, meta: EntityMetadata | undefined): void {
    if (!meta) return;
    for (const slot of slotsOf(meta.prototype as object).values()) {
      if (uploadsIn((data as Record<string, unknown>)[slot.name]).length > 0) this.warn(meta.className, slot);
    }
  }

  private warn(entityName: string, slot: Slot): void {
    if (this.warned.has(slot)) return;
    this.warned.add(slot);
    this.logger.warn(
      `${entityName}.${slot.name} was given a value that is not saved as it is. Assigning to an entity ` +
        'attaches a BlobUpload, and changes no other file. Use AttachmentService: purge() removes files, sync() edits ' +
        'a list, and attach() takes a signed id.',
    );
  }
}
