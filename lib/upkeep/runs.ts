import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { ScratchFile } from './lists/scratch-file.js';
import type { UpkeepOptions } from './options.js';
import type { UpkeepReport } from './reports.js';
import { Run } from './run.js';
import { UpkeepSettings } from './upkeep-settings.js';

/** Keeps track of running upkeep, so that closing the app ends it. */
@Injectable()
export class Runs {
  private readonly running = new Map<Run, Promise<unknown>>();
  private closed?: ActiveBlobError;

  constructor(private readonly settings: UpkeepSettings) {}

  async start<T>(options: UpkeepOptions, work: (run: Run) => Promise<T>): Promise<T & UpkeepReport> {
    if (this.closed) throw this.closed;
    const { signal } = options;
    signal?.throwIfAborted();
    const scratch = new ScratchFile(this.settings.tempDir);
    const run = new Run(options, scratch);
    const abort = (): void => run.stop(signal?.reason);
    signal?.addEventListener('abort', abort);

    const working = work(run).finally(() => scratch.close());
    this.running.set(run, working);
    try {
      return { ...(await working), ...run.report };
    } finally {
      this.running.delete(run);
      signal?.removeEventListener('abort', abort);
    }
  }

  async stop(): Promise<void> {
    this.closed = new ActiveBlobError('misused', 'Upkeep was stopped, since the app is closing.');
    for (const run of this.running.keys()) run.stop(this.closed);
    await Promise.allSettled(this.running.values());
  }
}
