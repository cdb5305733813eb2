import { Injectable } from '@nestjs/common';
import type * as v from 'valibot';
import { check } from '../common/check.js';
import { Database } from '../database/database.js';
import { Orm } from '../database/orm.js';
import { runningTransaction } from '../database/transactions.js';
import { BatchAnalyzer } from './batch-analyzer.js';
import { BatchVariants } from './batch-variants.js';
import { Migrator } from './copies/migrator.js';
import { Verifier } from './copies/verifier.js';
import { Locks } from './locks.js';
import type { UpkeepOptions } from './options.js';
import * as schemas from './options.schema.js';
import type * as reports from './reports.js';
import type { Run } from './run.js';
import { Runs } from './runs.js';
import { findStats } from './stats.queries.js';
import { Sweeper } from './sweep/sweeper.js';
import { UnneededBlobs } from './sweep/unneeded-blobs.js';

/** Checks the options of each upkeep operation, and starts it. */
@Injectable()
export class Upkeep {
  constructor(
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly runs: Runs,
    private readonly locks: Locks,
    private readonly sweeper: Sweeper,
    private readonly unneeded: UnneededBlobs,
    private readonly verifier: Verifier,
    private readonly migrator: Migrator,
    private readonly analyzer: BatchAnalyzer,
    private readonly variants: BatchVariants,
  ) {}

  sweep(given: unknown): Promise<reports.SweepReport> {
    return this.start('sweep', schemas.sweepSchema, given, (run, options) =>
      this.locks.whenFree('sweep', run, () => this.sweeper.sweep(run, options)),
    );
  }

  purgeUnattached(given: unknown): Promise<reports.PurgeReport> {
    return this.start('purgeUnattached', schemas.purgeUnattachedSchema, given, (run, { olderThan }) =>
      this.unneeded.purgeUnattached(run, olderThan),
    );
  }

  verify(given: unknown): Promise<reports.VerifyReport> {
    return this.start('verify', schemas.verifySchema, given, (run, filter) =>
      this.verifier.verify(run, filter),
    );
  }

  /**
   * Migrations run one at a time, because a migration in the other direction needs the objects that this one deletes.
   */
  migrate(given: unknown): Promise<reports.MigrateReport> {
    return this.start('migrate', schemas.migrateSchema, given, (run, options) =>
      this.locks.whenFree('migrate', run, () => this.migrator.migrate(run, options)),
    );
  }

  analyzeAll(given: unknown): Promise<reports.AnalyzeAllReport> {
    return this.start('analyzeAll', schemas.analyzeAllSchema, given, (run, { again }) =>
      this.analyzer.analyze(run, again ? 'all' : 'unanalyzed'),
    );
  }

  makeVariants(given: unknown): Promise<reports.MakeVariantsReport> {
    return this.start('makeVariants', schemas.makeVariantsSchema, given, (run, { name }) =>
      this.variants.makeNamed(run, name),
    );
  }

  dropVariants(given: unknown): Promise<reports.DropVariantsReport> {
    return this.start('dropVariants', schemas.dropVariantsSchema, given, (run, { olderThan }) =>
      this.variants.drop(run, olderThan),
    );
  }

  stats(): Promise<reports.BlobStats> {
    return findStats(this.database.pool);
  }

  private async start<Options extends UpkeepOptions, Counts>(
    method: string,
    schema: v.GenericSchema<unknown, Options>,
    given: unknown,
    work: (run: Run, options: Options) => Promise<Counts>,
  ): Promise<Counts & reports.UpkeepReport> {
    const options = check(schema, given ?? {}, method, 'misused');
    const start = (): Promise<Counts & reports.UpkeepReport> =>
      this.runs.start(options, (run) => work(run, options));
    // The caller's transaction cannot end before this call does, so waiting for one of its locks could never succeed.
    return runningTransaction(this.orm.ambientEm()) ? this.database.pool.withoutWaiting(start) : start();
  }
}
