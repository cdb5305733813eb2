import { Logger } from '@nestjs/common';
import { PgBoss } from 'pg-boss';
import * as v from 'valibot';
import { check, optionsOf, text } from '../../common/check.js';
import { messageOf } from '../../common/errors.js';
import type { BlobJob, BlobQueue } from '../blob-queue.js';
import { DEFAULT_QUEUE_NAME, durableQueueEntries } from '../durable-queue-options.js';
import { RunningJobs } from '../running-jobs.js';
import { DEFAULT_TRANSCODES, isTranscodeJob, transcodeQueueName } from '../transcode-jobs.js';

/** pg-boss's default expiry. A transcode gets this on top of its timeout, for reading and storing the file. */
const EXPIRY_SECONDS = 15 * 60;
/** Early versions of pg-boss 12 refuse 24 hours and more. */
const MAX_EXPIRY_SECONDS = 23 * 3600;

/** Options of {@link PgBossQueue}: `connectionString` or `boss`, and how jobs are run. */
export interface PgBossQueueOptions {
  /** The database for pg-boss, which creates its own schema there. */
  connectionString?: string;
  /** The app's own pg-boss. The queue starts it if necessary, and never stops it. */
  boss?: PgBoss;
  /** Each app that shares the database needs its own name. Default: `'activeblob'`. */
  name?: string;
  /** `false` only enqueues, and leaves the jobs to other processes. Default: `true`. */
  worker?: boolean;
  /** Jobs that this process runs at once. Default: 4. */
  concurrency?: number;
  /** How often a failed job is retried. Default: 8. */
  retryLimit?: number;
  /** Seconds before the first retry. The delay doubles each time. Default: 5. */
  retryDelay?: number;
}

const schema = v.pipe(
  optionsOf({
    connectionString: v.optional(text),
    boss: v.optional(v.custom<PgBoss>((boss) => 'work' in Object(boss), 'use a PgBoss instance')),
    name: v.optional(text, DEFAULT_QUEUE_NAME),
    ...durableQueueEntries,
  }),
  v.check(
    ({ connectionString, boss }) => !connectionString !== !boss,
    'give either "connectionString" or "boss"',
  ),
);

/** A durable queue in PostgreSQL, shared by all instances of an app. */
export class PgBossQueue implements BlobQueue {
  readonly #options: Required<Omit<PgBossQueueOptions, 'connectionString' | 'boss'>>;
  readonly #boss: PgBoss;
  readonly #ownsBoss: boolean;
  #running = new RunningJobs();
  #transcodeTimeout = DEFAULT_TRANSCODES.timeout;

  constructor(options: PgBossQueueOptions) {
    const { connectionString, boss, ...rest } = check(schema, options, 'PgBossQueue');
    this.#options = rest;
    this.#ownsBoss = !boss;
    this.#boss = boss ?? createBoss(connectionString);
  }

  async start(
    run: (job: BlobJob) => Promise<void>,
    transcodes: { concurrency: number; timeout: number } = DEFAULT_TRANSCODES,
  ): Promise<void> {
    const { name, concurrency } = this.#options;
    this.#running = new RunningJobs();
    this.#transcodeTimeout = transcodes.timeout;
    await this.#boss.start();
    await this.#boss.createQueue(name);
    await this.#boss.createQueue(transcodeQueueName(name));
    if (!this.#options.worker) return;
    await this.#startWorkers(transcodeQueueName(name), transcodes.concurrency, run);
    await this.#startWorkers(name, concurrency, run);
  }

  async enqueue(job: BlobJob): Promise<void> {
    const { name, retryLimit, retryDelay } = this.#options;
    const retries = { retryLimit, retryDelay, retryBackoff: true };
    if (isTranscodeJob(job)) {
      const expireInSeconds = Math.min(
        Math.ceil(this.#transcodeTimeout) + EXPIRY_SECONDS,
        MAX_EXPIRY_SECONDS,
      );
      await this.#boss.send(transcodeQueueName(name), job, { ...retries, expireInSeconds });
    } else {
      await this.#boss.send(name, job, retries);
    }
  }

  async stop(): Promise<void> {
    const { name, worker } = this.#options;
    const worked = worker ? [name, transcodeQueueName(name)] : [];
    await Promise.all(worked.map((queue) => this.#boss.offWork(queue, { wait: true })));
    // pg-boss 12.0 and 12.1 ignore `wait`.
    await this.#running.stop();
    if (this.#ownsBoss) await this.#boss.stop();
  }

  async #startWorkers(queue: string, count: number, run: (job: BlobJob) => Promise<void>): Promise<void> {
    for (let started = 0; started < count; started++) {
      const workerId: string = await this.#boss.work<BlobJob>(queue, async (jobs) => {
        try {
          for (const { data } of jobs) await this.#running.run(() => run(data));
        } finally {
          // Without this, the worker would wait a whole polling interval, even if more jobs are queued.
          this.#boss.notifyWorker(workerId);
        }
      });
    }
  }
}

function createBoss(connectionString: string | undefined): PgBoss {
  const logger = new Logger('ActiveBlob');
  // Without a listener, a lost connection would end the process.
  return new PgBoss({ connectionString, max: 4, schedule: false }).on('error', (error) =>
    logger.error(`pg-boss: ${messageOf(error)}`),
  );
}
