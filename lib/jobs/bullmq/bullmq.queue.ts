import { Logger } from '@nestjs/common';
import { Queue } from 'bullmq';
import { check } from '../../common/check.js';
import { messageOf } from '../../common/errors.js';
import type { BlobJob, BlobQueue } from '../blob-queue.js';
import { DEFAULT_QUEUE_NAME } from '../durable-queue-options.js';
import { DEFAULT_TRANSCODES, isTranscodeJob, transcodeQueueName } from '../transcode-jobs.js';
import { type BullMqQueueOptions, bullMqSchema, type BullMqSettings } from './bullmq-options.js';
import { BullMqWorker, JOB_NAME_PREFIX } from './bullmq-worker.js';
import { isClient, RedisTimeout, withTimeout } from './redis.js';

const KEPT_FAILURES = { count: 1000, age: 7 * 24 * 3600 };
const REPEAT_LOG_MS = 60_000;

/** A durable queue in Redis, shared by all instances of an app. */
export class BullMqQueue implements BlobQueue {
  readonly #settings: BullMqSettings;
  #queue?: Queue;
  #transcodeQueue?: Queue;
  #workers: BullMqWorker[] = [];
  /** Whether Redis has yet to answer a job that timed out. */
  #isUnanswered = false;
  #lastLog = { message: '', at: 0 };

  constructor(options: BullMqQueueOptions) {
    this.#settings = check(bullMqSchema, options, 'BullMqQueue');
  }

  /** Does not wait for Redis, so that an app starts while Redis is down. */
  start(
    run: (job: BlobJob) => Promise<void>,
    transcodes: { concurrency: number; timeout: number } = DEFAULT_TRANSCODES,
  ): void {
    const { queue, connection = {}, name = DEFAULT_QUEUE_NAME, prefix, worker, concurrency } = this.#settings;
    const onError = (error: unknown): void => this.#log(error);
    this.#isUnanswered = false;
    this.#queue = queue ?? new Queue(name, { connection, ...(prefix && { prefix }) }).on('error', onError);
    if (!worker) return;
    const forTranscodes = { name: transcodeQueueName(this.#queue.name), opts: this.#queue.opts };
    this.#workers = [
      new BullMqWorker(this.#queue, { concurrency, run, onError }),
      new BullMqWorker(forTranscodes, { concurrency: transcodes.concurrency, run, onError }),
    ];
  }

  async enqueue(job: BlobJob): Promise<void> {
    if (!this.#queue) throw new Error('the queue is stopped');
    // Otherwise each job would delay its request by the whole timeout, and then wait in memory.
    if (this.#isUnanswered) throw new RedisTimeout();
    const { retryLimit, retryDelay } = this.#settings;
    const queue = isTranscodeJob(job) ? this.#transcodeQueueBeside(this.#queue) : this.#queue;
    const adding = queue.add(JOB_NAME_PREFIX + job.kind, job, {
      attempts: retryLimit + 1,
      backoff: { type: 'exponential', delay: retryDelay * 1000 },
      removeOnComplete: true,
      removeOnFail: KEPT_FAILURES,
    });
    try {
      await withTimeout(adding);
    } catch (error) {
      if (error instanceof RedisTimeout) {
        this.#isUnanswered = true;
        void Promise.allSettled([adding]).then(() => (this.#isUnanswered = false));
      }
      throw error;
    }
  }

  async stop(): Promise<void> {
    // The queues close last, because a running job may enqueue another.
    await Promise.all(this.#workers.map((worker) => worker.stop()));
    const queues = [this.#settings.queue ? undefined : this.#queue, this.#transcodeQueue];
    this.#queue = this.#transcodeQueue = undefined;
    this.#workers = [];
    await Promise.all(queues.filter((queue) => queue !== undefined).map((queue) => this.#close(queue)));
  }

  /** The queue is opened for its first job, so that an app without video needs no connection for it. */
  #transcodeQueueBeside({ name, opts: { connection, prefix, skipVersionCheck, telemetry } }: Queue): Queue {
    const options = { connection, ...(prefix !== undefined && { prefix }), skipVersionCheck, telemetry };
    return (this.#transcodeQueue ??= new Queue(transcodeQueueName(name), options).on('error', (error) =>
      this.#log(error),
    ));
  }

  async #close(queue: Queue): Promise<void> {
    await withTimeout(queue.close()).catch((error: unknown) => {
      this.#log(error);
      // This is not awaited, because it too can wait for Redis.
      if (!isClient(queue.opts.connection)) queue.disconnect().catch(() => undefined);
    });
  }

  /** Each connection reports the same error whenever it tries to reconnect. */
  #log(error: unknown): void {
    const message = messageOf(error);
    if (message === this.#lastLog.message && Date.now() - this.#lastLog.at < REPEAT_LOG_MS) return;
    this.#lastLog = { message, at: Date.now() };
    new Logger('ActiveBlob').error(`BullMQ: ${message}`);
  }
}
