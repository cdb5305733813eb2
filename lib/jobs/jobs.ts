import { type BeforeApplicationShutdown, Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../common/errors.js';
import type { BlobJob } from './blob-queue.js';
import { JobSettings } from './job-settings.js';
import { isTranscodeJob } from './transcode-jobs.js';

type Kind = BlobJob['kind'];
type Handler<K extends Kind> = (job: Extract<BlobJob, { kind: K }>) => Promise<unknown>;

/** Connects the configured queue to the providers that handle the jobs. */
@Injectable()
export class Jobs implements BeforeApplicationShutdown {
  private readonly logger = new Logger('ActiveBlob');
  private readonly handlers = new Map<Kind, Handler<Kind>>();
  private readonly shutdown = new AbortController();
  private started?: Promise<void>;

  constructor(private readonly settings: JobSettings) {}

  /** Aborts when the app begins to close. Work that is too slow to wait for must stop then. */
  get closing(): AbortSignal {
    return this.shutdown.signal;
  }

  /** Nest calls this before it waits for the open requests, which may be waiting for a transcode. */
  beforeApplicationShutdown(): void {
    this.shutdown.abort();
  }

  handle<K extends Kind>(kind: K, handler: Handler<K>): void {
    this.handlers.set(kind, handler as unknown as Handler<Kind>);
  }

  start(): Promise<void> {
    const { queue, limits } = this.settings;
    const transcodes = { concurrency: limits.transcodeConcurrency, timeout: limits.transcodeTimeout };
    return (this.started ??= Promise.resolve(queue.start((job) => this.run(job), transcodes)));
  }

  /** Never throws. The caller's work is already committed, and the sweep finds unfinished work in the database. */
  async enqueue(job: BlobJob): Promise<void> {
    try {
      await this.start();
      await this.settings.queue.enqueue(job);
    } catch (error) {
      this.logger.warn(`Job ${JSON.stringify(job)} is left to the next sweep: ${messageOf(error)}`);
    }
  }

  async stop(): Promise<void> {
    if (this.started) await this.settings.queue.stop();
  }

  private async run(job: BlobJob): Promise<void> {
    try {
      const handler = this.handlers.get(job.kind);
      if (!handler) throw new Error('this release does not know this kind of job');
      await handler(job);
    } catch (error) {
      const wasInterrupted = this.closing.aborted && isTranscodeJob(job);
      if (!wasInterrupted) this.logger.error(`Job ${JSON.stringify(job)} failed: ${messageOf(error)}`);
      throw error;
    }
  }
}
