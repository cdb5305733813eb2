import pLimit from 'p-limit';
import type { BlobJob, BlobQueue } from './blob-queue.js';
import { DEFAULT_TRANSCODES, isTranscodeJob } from './transcode-jobs.js';

const CONCURRENCY = 4;
const MAX_WAITING = 10_000;

/** The default queue. It does not retry, because the sweep finds unfinished work. */
export class InProcessQueue implements BlobQueue {
  private readonly limit = pLimit(CONCURRENCY);
  private transcodeLimit = pLimit(DEFAULT_TRANSCODES.concurrency);
  private readonly unfinished = new Set<Promise<unknown>>();
  private run?: (job: BlobJob) => Promise<void>;

  start(
    run: (job: BlobJob) => Promise<void>,
    transcodes: { concurrency: number } = DEFAULT_TRANSCODES,
  ): void {
    this.run = run;
    this.transcodeLimit = pLimit(transcodes.concurrency);
  }

  enqueue(job: BlobJob): void {
    if (!this.run) throw new Error('the queue is stopped');
    const limit = isTranscodeJob(job) ? this.transcodeLimit : this.limit;
    if (limit.pendingCount >= MAX_WAITING) throw new Error(`${MAX_WAITING} jobs are waiting already`);
    const finished: Promise<unknown> = limit(this.run, job)
      .catch(() => undefined) // `run` has logged it
      .then(() => this.unfinished.delete(finished));
    this.unfinished.add(finished);
  }

  /** Resolves when no job is waiting or running, including the jobs that other jobs enqueue. */
  async drain(): Promise<void> {
    while (this.unfinished.size > 0) await Promise.all(this.unfinished);
  }

  async stop(): Promise<void> {
    await this.drain();
    this.run = undefined;
  }
}
