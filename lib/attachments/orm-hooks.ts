import { Utils } from '@mikro-orm/core';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Orm } from '../database/orm.js';
import { AssignedUploads } from './assigned-uploads.js';
import { FlushGuard } from './flush-guard.js';
import { interceptCreate, interceptManagers } from './orm-interception.js';
import { RecordTables } from './record-tables.js';
import { SlotPopulator } from './slot-populator.js';

/** Connects slots to the calls of MikroORM that have no event. */
@Injectable()
export class OrmHooks implements OnModuleInit {
  constructor(
    private readonly orm: Orm,
    private readonly recordTables: RecordTables,
    private readonly populator: SlotPopulator,
    private readonly assigned: AssignedUploads,
    private readonly guard: FlushGuard,
  ) {}

  onModuleInit(): void {
    if (this.recordTables.roots.size === 0) return;
    interceptCreate(this.orm.instance, (record, data) => this.assigned.takeFromData(record, data));
    interceptManagers(this.orm.instance, {
      beforeLoad: (meta, options) => this.populator.beforeLoad(meta, options),
      afterLoad: (em, found, options) => this.populator.afterLoad(em, found, options),
      beforeWrite: async (em, kind, items, meta) => {
        for (const item of items) {
          if (!Utils.isEntity(item)) this.assigned.warnOfUploadsIn(item, meta);
          else if (kind === 'upsert') await this.assigned.attach(em, [item]);
          else if (this.recordTables.hasSlots(item)) this.guard.watchInsert(item);
        }
      },
    });
  }
}
