import { tmpdir } from 'node:os';
import { type DynamicModule, Module } from '@nestjs/common';
import * as v from 'valibot';
import { check, optionsOf } from '../common/check.js';
import { InProcessQueue } from '../jobs/in-process.queue.js';
import { SettingsOverride } from '../options/settings-override.js';
import type { Settings } from '../options/settings.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import { MemoryStorage } from '../storage/memory.storage.js';
import { TemporaryStorage } from './temporary.storage.js';
import { TestBlobs } from './test-blobs.js';

const schema = optionsOf({
  storage: v.optional(v.picklist(['memory', 'disk'], "use 'memory' or 'disk'"), 'memory'),
});

class TestingOverride extends SettingsOverride {
  constructor(
    private readonly queue: InProcessQueue,
    private readonly createStorage: () => BlobStorage,
  ) {
    super();
  }

  /** Also replaces `tempDir`, so that a test writes nothing to the app's real folders. */
  apply(settings: Settings): Settings {
    const storages = new Map([...settings.storages.keys()].map((name) => [name, this.createStorage()]));
    const tempDir = storages.get(settings.defaultStorage)?.spoolDirectory ?? tmpdir();
    return settings.with({ queue: this.queue, storages, tempDir });
  }
}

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
    const createOverride = (queue: InProcessQueue): SettingsOverride =>
      new TestingOverride(queue, () => new Storage());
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
