import { wrap } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { beforeInsertOf } from '../database/insert-hook.js';
import { Orm } from '../database/orm.js';
import { PendingChanges } from './pending-changes.js';
import { assignedUploads } from './slot-property.js';
import { slotsOfRecord } from './slot.decorators.js';

/** Throws if a record is saved in a way that bypasses our flush subscriber, because its attachments would be lost. */
@Injectable()
export class FlushGuard {
  /** New records that a flush of the app's MikroORM is about to insert. */
  private readonly flushing = new WeakSet<object>();

  constructor(
    private readonly orm: Orm,
    private readonly pending: PendingChanges,
  ) {
    orm.subscribe({ beforeCreate: ({ entity }) => void this.flushing.add(entity as object) });
  }

  checkManager(record: object): void {
    const em = wrap(record, true).__em;
    if (!em || em.config === this.orm.instance.config) return;
    throw new ActiveBlobError(
      'misused',
      `This ${record.constructor.name} belongs to another MikroORM instance, whose flush would not save its files. ` +
        "Use the app's own: app.get(MikroORM).em.fork().",
    );
  }

  watchInsert(record: object): void {
    beforeInsertOf(record, () => {
      if (this.flushing.has(record) || !this.hasUnsavedFiles(record)) return;
      throw new ActiveBlobError(
        'misused',
        `This ${record.constructor.name} has unsaved files, which em.insert() or another MikroORM instance would ` +
          "drop. Save it with persist() and flush() of the app's own instance: app.get(MikroORM).em.fork().",
      );
    });
  }

  private hasUnsavedFiles(record: object): boolean {
    if (slotsOfRecord(record).some((slot) => assignedUploads(record, slot).length > 0)) return true;
    return [...(this.pending.of(record)?.values() ?? [])].some(({ attachments }) => attachments.length > 0);
  }
}
