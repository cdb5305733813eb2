import * as v from 'valibot';
import { count } from '../common/check.js';

export const DEFAULT_QUEUE_NAME = 'activeblob';

/** The options that all durable queues have. */
export const durableQueueEntries = {
  worker: v.optional(v.boolean('use true or false'), true),
  concurrency: v.optional(count(1), 4),
  retryLimit: v.optional(count(0), 8),
  retryDelay: v.optional(count(1), 5),
};
