import { setTimeout } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import type { ConnectionPool } from '../database/connection-pool.js';
import { keepAlive } from '../database/keep-alive.js';
import { isWorkLocked, tryWorkLock } from './work-lock.queries.js';

const RETRY_MS = 250;
const MAX_IDLE_MS = 60_000;

/**
 * Lets one process at a time do a slow piece of work, such as making one variant. A lock ends with its process,
 * and leaves nothing in the database.
 *
 * The work must first look whether its result exists already. It must also be safe to run twice, because it goes on
 * when the lock's connection is lost.
 */
export class WorkLocks {
  private readonly limit: LimitFunction;

  /** Each held lock has a connection of its own, outside the pool. Work beyond `concurrency` waits without one. */
  constructor(
    private readonly pool: ConnectionPool,
    concurrency: number,
  ) {
    this.limit = pLimit(concurrency);
  }

  /** Whether any process, this one included, is doing the work now. */
  isLocked(name: string): Promise<boolean> {
    return isWorkLocked(this.pool, name);
  }

  /** Resolves to `undefined` if the lock is taken. After `signal` has aborted, work that is waiting does not start. */
  ifFree<T extends object>(
    name: string,
    work: () => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T | undefined> {
    return this.limit(async () => {
      signal?.throwIfAborted();
      const connection = this.pool.separate(() => undefined);
      let result: Promise<T> | undefined;
      try {
        await connection.transaction(async (sql) => {
          if (!(await tryWorkLock(sql, name, MAX_IDLE_MS))) return;
          result = work();
          await keepAlive(sql, result);
        });
      } catch (error) {
        if (!result) throw error;
      } finally {
        await connection.close();
      }
      return result;
    });
  }

  /** Waits for the lock. The wait holds no connection, and rejects with the reason of `signal`. */
  async whenFree<T extends object>(name: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    for (;;) {
      const result = await this.ifFree(name, work, signal);
      if (result) return result;
      do {
        await setTimeout(RETRY_MS, undefined, { signal }).catch(() => undefined);
        signal?.throwIfAborted();
      } while (await this.isLocked(name));
    }
  }
}
