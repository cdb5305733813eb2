import type { BlobService } from '../blob.service.js';
import type * as upkeep from '../upkeep/index.js';

/** A flag `--older-than` becomes the option `olderThan`. */
export interface Flag {
  /** Without one, the flag is a switch. */
  value?: 'time' | 'name' | 'file';
  required?: true;
  help: string;
}

export interface Command {
  help: string;
  flags: Record<string, Flag>;
  /** The service checks the options. */
  run(blobs: BlobService, options: upkeep.UpkeepOptions): Promise<upkeep.UpkeepReport | upkeep.BlobStats>;
}

export const GLOBAL_FLAGS: Record<string, Flag> = {
  module: { value: 'file', help: "The app's compiled root module. Default: dist/app.module.js" },
  export: { value: 'name', help: 'Its export. Default: AppModule, or the default export' },
  json: { help: 'Print the report as JSON' },
  quiet: { help: 'Print no progress' },
  help: { help: 'Show this' },
};

const dryRun = { 'dry-run': { help: 'Report what would be done, and change nothing' } };

export const COMMANDS: Record<string, Command> = {
  sweep: {
    help: 'Delete what nothing needs, and make up lost jobs',
    flags: {
      'older-than': {
        value: 'time',
        help: 'Age at which an upload that was never attached goes. Default: 2d',
      },
      'stray-older-than': {
        value: 'time',
        help: 'The same for spool files and objects without a row. Default: 1d',
      },
      force: { help: 'Delete even though the database looks empty or wrong' },
      ...dryRun,
    },
    run: (blobs, options) => blobs.sweep(options),
  },
  'purge-unattached': {
    help: 'Delete old blobs that nothing refers to, detached ones included',
    flags: { 'older-than': { value: 'time', required: true, help: 'Younger blobs stay' }, ...dryRun },
    run: (blobs, options) => blobs.purgeUnattached(options as upkeep.PurgeUnattachedOptions),
  },
  verify: {
    help: 'Find missing and corrupt bytes, and repair them from a mirror',
    flags: { storage: { value: 'name', help: 'Only this storage' }, ...dryRun },
    run: (blobs, options) => blobs.verify(options),
  },
  migrate: {
    help: 'Move blobs to another storage, or fill the mirrors of one',
    flags: {
      from: { value: 'name', required: true, help: 'The storage to empty' },
      to: { value: 'name', required: true, help: 'The storage to fill. The same name fills its mirrors' },
      wait: { value: 'time', help: 'Before the source is emptied, for its signed URLs to end. Default: 5m' },
      'allow-public': { help: 'Allow a move from a private storage to a public one' },
      ...dryRun,
    },
    run: (blobs, options) => blobs.migrate(options as upkeep.MigrateOptions),
  },
  analyze: {
    help: 'Analyse the blobs whose analysis is owed or has failed',
    flags: { again: { help: 'All other blobs too' }, ...dryRun },
    run: (blobs, options) => blobs.analyzeAll(options),
  },
  'variants make': {
    help: 'Make the named variants that attachments lack',
    flags: { name: { value: 'name', help: 'Only the variants of this name' }, ...dryRun },
    run: (blobs, options) => blobs.makeVariants(options),
  },
  'variants drop': {
    help: 'Delete stored variants; each is made again on request',
    flags: { 'older-than': { value: 'time', help: 'Younger variants stay' }, ...dryRun },
    run: (blobs, options) => blobs.dropVariants(options),
  },
  stats: {
    help: 'Count blobs, bytes and what deduplication saves',
    flags: {},
    run: (blobs) => blobs.stats(),
  },
};
