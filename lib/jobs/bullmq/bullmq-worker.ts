import { type Job, type Queue, Worker } from 'bullmq';
import type { BlobJob } from '../blob-queue.js';
import { RunningJobs } from '../running-jobs.js';
import { withTimeout, workerConnection } from './redis.js';

/** Tells our jobs from those of the app. */
export const JOB_NAME_PREFIX = 'activeblob.';

interface WorkerParts {
  concurrency: number;
  run: (job: BlobJob) => Promise<void>;
  onError: (error: unknown) => void;
}

/** Runs the jobs of a queue, on connections of its own. */
export class BullMqWorker {
  private readonly redis: ReturnType<typeof workerConnection>;
  private readonly worker: Worker<BlobJob>;
  private readonly running = new RunningJobs();
  private readonly runningIds = new Set<string | undefined>();

  constructor(
    { name, opts: { connection, prefix, skipVersionCheck, telemetry } }: Pick<Queue, 'name' | 'opts'>,
    private readonly parts: WorkerParts,
  ) {
    this.redis = workerConnection(connection);
    this.worker = new Worker<BlobJob>(name, (job) => this.process(job), {
      connection: this.redis.connection,
      ...(prefix !== undefined && { prefix }),
      skipVersionCheck,
      telemetry,
      concurrency: parts.concurrency,
      // The default is 15 seconds, and its timer would keep a closed app running for that long.
      runRetryDelay: 1000,
    }).on('error', parts.onError);
  }

  /** BullMQ's own graceful close never ends while Redis is down, and it cannot be forced once it has begun. */
  async stop(): Promise<void> {
    await this.worker.pause(true);
    const reported = this.untilReported(new Set(this.runningIds));
    await this.running.stop();
    await withTimeout(reported).catch(this.parts.onError);
    this.preventReconnect();
    await this.worker.close(true);
    this.redis.close();
  }

  private async process({ id, name, data }: Job<BlobJob>): Promise<void> {
    if (!name.startsWith(JOB_NAME_PREFIX)) {
      const error = new Error(
        `The job "${name}" is not one of ActiveBlob's. Give BullMqQueue a queue of its own, not "${this.worker.name}".`,
      );
      this.parts.onError(error);
      throw error;
    }
    this.runningIds.add(id);
    try {
      await this.running.run(() => this.parts.run(data));
    } finally {
      this.runningIds.delete(id);
    }
  }

  /** If BullMQ 6 is waiting to reconnect when it is closed, it connects again, and the process never ends. */
  private preventReconnect(): void {
    // BullMQ 5 has no backends.
    const backend = (this.worker as Partial<Worker<BlobJob>>).getBackend?.();
    backend?.blockingClient
      ?.then((client) => client.on('connecting', () => client.disconnect()))
      .catch(() => undefined);
  }

  /** Resolves when Redis knows that these jobs have ended. Otherwise it would give them to another worker. */
  private untilReported(ids: Set<string | undefined>): Promise<void> {
    return new Promise((resolve) => {
      const onEnd = (job?: Job<BlobJob>): void => {
        ids.delete(job?.id);
        if (ids.size === 0) resolve();
      };
      if (ids.size === 0) resolve();
      else this.worker.on('completed', onEnd).on('failed', onEnd);
    });
  }
}
