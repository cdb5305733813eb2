import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { BatchAnalyzer } from '../batch-analyzer.js';
import { BatchVariants } from '../batch-variants.js';
import { inBatches } from '../batches.js';
import { Mirrors } from '../copies/mirrors.js';
import { findObjects } from '../copies/object.queries.js';
import type { SortedList } from '../lists/sorted-list.js';
import { DAY } from '../options.schema.js';
import type { Counts, SweepReport } from '../reports.js';
import type { Run } from '../run.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import { AbandonedUploads } from './abandoned-uploads.js';
import { reasonToSkip, refuseWrongDatabase } from './guard.js';
import { Orphans } from './orphans.js';
import { recountScopes } from './recount.js';
import { removeSpoolFiles } from './spool-files.js';
import { type PlaceSurvey, Strays } from './strays.js';
import { UnneededBlobs } from './unneeded-blobs.js';

interface Sweep {
  olderThan?: number;
  strayOlderThan: number;
  force: boolean;
}

/** Runs a sweep: it surveys, decides whether to trust the database, deletes, and then does the work of lost jobs. */
@Injectable()
export class Sweeper {
  constructor(
    private readonly settings: UpkeepSettings,
    private readonly database: Database,
    private readonly strays: Strays,
    private readonly orphans: Orphans,
    private readonly abandoned: AbandonedUploads,
    private readonly unneeded: UnneededBlobs,
    private readonly analyzer: BatchAnalyzer,
    private readonly variants: BatchVariants,
    private readonly mirrors: Mirrors,
  ) {}

  async sweep(run: Run, sweep: Sweep): Promise<Counts<SweepReport>> {
    const { olderThan = Math.max(2 * DAY, this.settings.signedIdExpiresIn), strayOlderThan, force } = sweep;
    const { dryRun } = run;
    const records = await this.orphans.survey(run);
    const { places, unmirrored } = await this.strays.survey(run, strayOlderThan);
    if (!force) refuseWrongDatabase(places, records.known);

    const orphans = records.known.map((survey) => survey.orphans);
    let orphanedAttachments = dryRun ? orphans.reduce((sum, { size }) => sum + size, 0) : 0;
    for (const survey of dryRun ? [] : records.known)
      orphanedAttachments += await this.orphans.remove(run, survey);
    const purged = dryRun
      ? await this.unneeded.predict(run, olderThan, orphans)
      : await this.unneeded.sweep(run, olderThan);

    return {
      ...purged,
      ...(await recountScopes(run, this.database.pool, strayOlderThan)),
      abandonedDirectUploads: await this.abandoned.remove(run, olderThan),
      orphanedAttachments,
      strayObjects: await this.removeStrays(run, places, force),
      spoolFiles:
        (await removeSpoolFiles(run, this.settings, strayOlderThan)) +
        (await this.abandoned.removeLeftovers(run, Math.max(olderThan, strayOlderThan))),
      mirroredObjects: await this.mirror(run, unmirrored),
      ...(await this.analyzer.analyze(run, 'due')),
      ...(await this.variants.makePreprocessed(run)),
      unknownRecordTypes: records.unknown,
    };
  }

  private async removeStrays(run: Run, places: PlaceSurvey[], force: boolean): Promise<number> {
    let count = 0;
    for (const place of places) {
      const reason = force ? undefined : reasonToSkip(place);
      if (reason === undefined) count += await this.strays.remove(run, place);
      else run.fail(place.description, reason);
    }
    return count;
  }

  private async mirror(run: Run, keys: SortedList): Promise<number> {
    let count = 0;
    for await (const batch of inBatches(keys)) {
      const objects = await findObjects(this.database.pool, batch);
      count += await this.mirrors.copyMissing(run, [...objects.values()]);
      run.advance('filling mirrors', batch.length);
    }
    return count;
  }
}
