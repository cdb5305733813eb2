import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import type { UpkeepOptions } from './options.js';
import type { UpkeepReport } from './reports.js';
import { Run } from './run.js';

/** Keeps track of running upkeep, so that closing the app ends it. */
@Injectable()
export class Runs {
  private readonly running = new Map<AbortController, Promise<unknown>>();
  private closed?: ActiveBlobError;

  async start<T>(options: UpkeepOptions, work: (run: Run) => Promise<T>): Promise<T & UpkeepReport> {
    if (this.closed) throw this.closed;
    const { signal } = options;
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort(signal?.reason);
    signal?.addEventListener('abort', abort);

    const run = new Run(options, controller.signal);
    const working = work(run);
    this.running.set(controller, working);
    try {
      return { ...(await working), ...run.report };
    } finally {
      this.running.delete(controller);
      signal?.removeEventListener('abort', abort);
    }
  }

  async stop(): Promise<void> {
    this.closed = new ActiveBlobError('misused', 'Upkeep was stopped, since the app is closing.');
    for (const controller of this.running.keys()) controller.abort(this.closed);
    await Promise.allSettled(this.running.values());
  }
}
