import type { ConnectionOptions } from 'bullmq';
import { within } from '../../common/deadline.js';

const TIMEOUT_SECONDS = 3;

/** BullMQ refuses a worker's connection that gives up on a command, as an ioredis with default options does. */
const WORKER_OPTIONS = { maxRetriesPerRequest: null, enableOfflineQueue: true, commandTimeout: undefined };

interface Client {
  isCluster?: boolean;
  duplicate(options: object): Client;
  disconnect(): void;
}

export class RedisTimeout extends Error {
  constructor() {
    super(`Redis did not answer within ${TIMEOUT_SECONDS} seconds.`);
  }
}

/** While Redis is down, BullMQ waits for it without a limit. This stops the waiting, but not the command. */
export function withTimeout<T>(command: Promise<T>): Promise<T> {
  return within(TIMEOUT_SECONDS, command, () => new RedisTimeout());
}

/** Whether this is the app's own client, and not options for a new one. */
export function isClient(connection: object | undefined): boolean {
  return 'duplicate' in Object(connection);
}

/** Returns a connection for a worker. `close` closes what BullMQ will not close, and never the app's client. */
export function workerConnection(given: ConnectionOptions): { connection: ConnectionOptions; close(): void } {
  if (!isClient(given)) return { connection: { ...given, ...WORKER_OPTIONS }, close: () => undefined };
  const client = given as Client;
  const isSingleIoredis = 'defineCommand' in client && !client.isCluster;
  if (!isSingleIoredis) return { connection: given, close: () => undefined };
  const copy = client.duplicate(WORKER_OPTIONS);
  return { connection: copy, close: () => copy.disconnect() };
}
