import {
  Injectable,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { RecordTables } from './attachments/record-tables.js';
import { Storages } from './blobs/storages.js';
import { ActiveBlobError } from './common/errors.js';
import { checkConnection } from './database/connection-check.js';
import { Database } from './database/database.js';
import { Orm } from './database/orm.js';
import { warnOfSchemaProblems } from './database/schema-check.js';
import { Jobs } from './jobs/jobs.js';
import { Settings } from './options/settings.js';
import { Processors } from './processors/processors.js';
import { configureClassSerializer } from './serving/class-serializer.js';
import { Runs } from './upkeep/runs.js';
import { SweepSchedule } from './upkeep/sweep/sweep-schedule.js';

/** Starts and stops the module's parts, in order. */
@Injectable()
export class Lifecycle implements OnModuleInit, OnApplicationBootstrap, OnApplicationShutdown {
  constructor(
    private readonly settings: Settings,
    private readonly recordTables: RecordTables,
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly jobs: Jobs,
    private readonly processors: Processors,
    private readonly storages: Storages,
    private readonly schedule: SweepSchedule,
    private readonly runs: Runs,
  ) {}

  async onModuleInit(): Promise<void> {
    this.checkSlots();
    await configureClassSerializer();
  }

  async onApplicationBootstrap(): Promise<void> {
    const { pool } = this.database;
    const app = this.database.of(this.orm.instance.em);
    if (await checkConnection(this.orm, app, pool)) await warnOfSchemaProblems(pool);
    await this.jobs.start();
    this.schedule.start();
  }

  /** Nest calls this after the last response. Upkeep and jobs stop first, because they need all the other parts. */
  async onApplicationShutdown(): Promise<void> {
    try {
      await Promise.all([this.schedule.stop(), this.runs.stop()]);
      await this.jobs.stop();
    } finally {
      await Promise.all([this.processors.close(), this.storages.close(), this.database.pool.close()]);
    }
  }

  private checkSlots(): void {
    for (const [{ className }, slots] of this.recordTables.roots) {
      const slot = slots.find(({ storage }) => storage !== undefined && !this.settings.storages.has(storage));
      if (!slot) continue;
      throw new ActiveBlobError(
        'misconfigured',
        `${className}.${slot.name}: "storage" is wrong: use one of ${[...this.settings.storages.keys()].join(', ')}.`,
      );
    }
  }
}
