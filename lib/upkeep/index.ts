export type {
  AnalyzeAllOptions,
  DropVariantsOptions,
  MakeVariantsOptions,
  MigrateOptions,
  PurgeUnattachedOptions,
  SweepOptions,
  UpkeepOptions,
  UpkeepProgress,
  VerifyOptions,
} from './options.js';
export type {
  AnalyzeAllReport,
  BlobStats,
  DropVariantsReport,
  MakeVariantsReport,
  MigrateReport,
  PurgeReport,
  StorageStats,
  SweepReport,
  UpkeepReport,
  VerifyReport,
} from './reports.js';
export type { SweepScheduleOptions } from './sweep-schedule-options.js';
