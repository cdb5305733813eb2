import type { BlobService } from '../blob.service.js';
import type * as upkeep from '../upkeep/index.js';

/** A flag `--older-than` becomes the option `olderThan`. */
export interface Flag {
  /** A flag without a value is a switch. */
  value?: 'time' | 'name' | 'file';
  required?: true;
  mayBeEmpty?: true;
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
  export: { value: 'name', help: 'The name of the module export. Default: AppModule, or the default export' },
  json: { help: 'Print the report as JSON' },
  quiet: { help: 'Print no progress' },
  help: { help: 'Show this help' },
};

const scope: Record<string, Flag> = {
  scope: { value: 'name', mayBeEmpty: true, help: 'Only the blobs of this scope' },
};
const dryRun = { 'dry-run': { help: 'Report what would be done, and change nothing' } };

export const COMMANDS: Record<string, Command> = {
  sweep: {
    help: 'Delete what nothing needs, and do the work of lost jobs',
    flags: {
      'older-than': {
        value: 'time',
        help: 'Delete uploads that were not attached within this time. Default: 2d',
      },
      'stray-older-than': {
        value: 'time',
        help: 'Delete spool files and objects without a row after this time. Default: 1d',
      },
      force: { help: 'Delete even though the database looks empty or wrong' },
      ...dryRun,
    },
    run: (blobs, options) => blobs.sweep(options),
  },
  'purge-unattached': {
    help: 'Delete old blobs that nothing refers to, detached ones included',
    flags: {
      'older-than': { value: 'time', required: true, help: 'Delete only blobs older than this' },
      ...dryRun,
    },
    run: (blobs, options) => blobs.purgeUnattached(options as upkeep.PurgeUnattachedOptions),
  },
  verify: {
    help: 'Find missing and corrupt bytes, and repair them from a mirror',
    flags: { storage: { value: 'name', help: 'Only this storage' }, ...scope, ...dryRun },
    run: (blobs, options) => blobs.verify(options),
  },
  migrate: {
    help: 'Move blobs to another storage, or fill the mirrors of one',
    flags: {
      from: { value: 'name', required: true, help: 'The storage to empty' },
      to: {
        value: 'name',
        required: true,
        help: 'The storage to fill. Repeat the --from name to fill its mirrors',
      },
      wait: {
        value: 'time',
        help: 'Time for signed URLs to expire before the source is emptied. Default: 5m',
      },
      'allow-public': { help: 'Allow a move from a private storage to a public one' },
      ...scope,
      ...dryRun,
    },
    run: (blobs, options) => blobs.migrate(options as upkeep.MigrateOptions),
  },
  analyze: {
    help: 'Analyse the blobs that are not analysed yet, or whose analysis failed',
    flags: { again: { help: 'Also analyse the blobs that are already analysed' }, ...dryRun },
    run: (blobs, options) => blobs.analyzeAll(options),
  },
  'variants make': {
    help: 'Make the named variants that attachments lack',
    flags: { name: { value: 'name', help: 'Only the variants of this name' }, ...dryRun },
    run: (blobs, options) => blobs.makeVariants(options),
  },
  'variants drop': {
    help: 'Delete stored variants; each is made again on request',
    flags: { 'older-than': { value: 'time', help: 'Delete only variants older than this' }, ...dryRun },
    run: (blobs, options) => blobs.dropVariants(options),
  },
  stats: {
    help: 'Count blobs, bytes and what deduplication saves',
    flags: {},
    run: (blobs) => blobs.stats(),
  },
};
