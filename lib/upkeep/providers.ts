import type { Provider } from '@nestjs/common';
import { BatchAnalyzer } from './batch-analyzer.js';
import { BatchVariants } from './batch-variants.js';
import { Copier } from './copies/copier.js';
import { Migrator } from './copies/migrator.js';
import { Mirrors } from './copies/mirrors.js';
import { SourceCleaner } from './copies/source-cleaner.js';
import { Verifier } from './copies/verifier.js';
import { Locks } from './locks.js';
import { Runs } from './runs.js';
import { AbandonedUploads } from './sweep/abandoned-uploads.js';
import { Orphans } from './sweep/orphans.js';
import { Strays } from './sweep/strays.js';
import { SweepSchedule } from './sweep/sweep-schedule.js';
import { Sweeper } from './sweep/sweeper.js';
import { UnneededBlobs } from './sweep/unneeded-blobs.js';
import { Upkeep } from './upkeep.js';

export const upkeepProviders: Provider[] = [
  AbandonedUploads,
  BatchAnalyzer,
  BatchVariants,
  Copier,
  Locks,
  Migrator,
  Mirrors,
  Orphans,
  Runs,
  SourceCleaner,
  Strays,
  Sweeper,
  SweepSchedule,
  UnneededBlobs,
  Upkeep,
  Verifier,
];
