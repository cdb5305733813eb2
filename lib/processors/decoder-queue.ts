import { Injectable } from '@nestjs/common';
import type { BlobFile } from './blob-processor.js';
import { busy, closing, decodingError } from './decoder-errors.js';
import { ProcessorSettings } from './processor-settings.js';
import { BACKGROUND } from './queue/caller.js';
import { DecoderRun } from './queue/decoder-run.js';
import { Scheduler } from './queue/scheduler.js';

export type LocalFile = Omit<BlobFile, 'signal'> & { blobId?: string };

/** Runs a limited number of decoders at a time, each with a timeout. */
@Injectable()
export class DecoderQueue {
  private readonly scheduler: Scheduler;
  private readonly runs = new Set<DecoderRun>();
  private closed = false;

  constructor(private readonly settings: ProcessorSettings) {
    this.scheduler = new Scheduler(settings.limits);
  }

  /** An error from `work` is wrapped in a 422 error that names the cause, unless it is an `ActiveBlobError`. */
  async run<T>(
    { path, contentType, size, blobId }: LocalFile,
    work: (file: BlobFile) => T | Promise<T>,
    caller = BACKGROUND,
  ): Promise<T> {
    if (this.closed) throw closing();
    if (caller.kind === 'request' && this.scheduler.isFullOfRequests) throw busy();
    const run = new DecoderRun(this.settings, this.scheduler, caller, { path, blobId });
    const { signal } = run;
    this.runs.add(run);
    try {
      await run.waitForTurn();
      signal.throwIfAborted();
      return await new Promise<T>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason as Error));
        Promise.resolve(work({ path, contentType, size, signal })).then(resolve, reject);
      });
    } catch (cause) {
      throw decodingError(signal.aborted ? signal.reason : cause, { path, contentType });
    } finally {
      this.runs.delete(run);
      await run.end();
    }
  }

  close(): void {
    this.closed = true;
    for (const run of this.runs) run.abort(closing());
  }
}
