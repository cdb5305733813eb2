import { type DynamicModule, Module } from '@nestjs/common';
import * as v from 'valibot';
import { check, optionsOf } from '../common/check.js';
import { InProcessQueue } from '../jobs/in-process.queue.js';
import { SettingsOverride } from '../options/settings-override.js';
import { MemoryStorage } from '../storage/memory.storage.js';
import { TemporaryStorage } from './temporary.storage.js';
import { TestBlobs } from './test-blobs.js';

const schema = optionsOf({
  storage: v.optional(v.picklist(['memory', 'disk'], "use 'memory' or 'disk'"), 'memory'),
});

/**
 * Import it beside the module under test. It replaces each of the app's storages, and its queue;
 * the app's other options stay as they are.
 */
@Module({})
export class ActiveBlobTestingModule {
  /** `'disk'` uses temporary folders, which are removed when the module closes. Default: `'memory'`. */
  static forRoot(options: { storage?: 'memory' | 'disk' } = {}): DynamicModule {
    const Storage =
      check(schema, options, 'ActiveBlobTestingModule').storage === 'disk' ? TemporaryStorage : MemoryStorage;
    const createOverride = (queue: InProcessQueue): SettingsOverride => ({
      apply: (settings) =>
        settings.with({
          queue,
          storages: new Map([...settings.storages.keys()].map((name) => [name, new Storage()])),
        }),
    });
    return {
      module: ActiveBlobTestingModule,
      global: true,
      providers: [
        InProcessQueue,
        TestBlobs,
        { provide: SettingsOverride, inject: [InProcessQueue], useFactory: createOverride },
      ],
      exports: [SettingsOverride, TestBlobs],
    };
  }
}
