import type { ConnectionOptions, Queue } from 'bullmq';
import * as v from 'valibot';
import { optionsOf, text } from '../../common/check.js';
import { durableQueueEntries } from '../durable-queue-options.js';

/** Options of `BullMqQueue`: `connection` or `queue`, and how jobs are run. */
export interface BullMqQueueOptions {
  /** Redis options, such as `{ url }` or `{ host, port }`, or the app's own ioredis, which is never closed. */
  connection?: ConnectionOptions;
  /** The app's own queue, which is never closed. It must carry no other jobs, and have no other processor. */
  queue?: Queue;
  /** The queue's name, with `connection`. Apps that share a Redis need a name each. Default: `'activeblob'`. */
  name?: string;
  /** The prefix of the keys in Redis, with `connection`. Default: `'bull'`. */
  prefix?: string;
  /** `false` only enqueues, and leaves the jobs to other processes. Default: `true`. */
  worker?: boolean;
  /** Jobs that this process runs at once. Default: 4. */
  concurrency?: number;
  /** Further tries of a job that fails. Default: 8. */
  retryLimit?: number;
  /** Seconds before the first retry. The delay doubles each time. Default: 5. */
  retryDelay?: number;
}

export const bullMqSchema = v.pipe(
  optionsOf({
    connection: v.optional(
      v.custom<ConnectionOptions>(
        (connection) => typeof connection === 'object' && connection !== null,
        'use { url }, { host, port } or an ioredis instance',
      ),
    ),
    queue: v.optional(v.custom<Queue>((queue) => 'addBulk' in Object(queue), 'use a Queue of BullMQ')),
    name: v.optional(v.pipe(text, v.excludes(':', 'use a name without a colon'))),
    prefix: v.optional(text),
    ...durableQueueEntries,
  }),
  v.check(({ connection, queue }) => !connection !== !queue, 'give either "connection" or "queue"'),
  v.check(
    ({ queue, name, prefix }) => !queue || (name ?? prefix) === undefined,
    'a "queue" has its own name and prefix, so remove those options',
  ),
);

export type BullMqSettings = v.InferOutput<typeof bullMqSchema>;
