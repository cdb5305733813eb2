import { Injectable } from '@nestjs/common';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import { Database } from '../database/database.js';
import { keepAlive } from '../database/keep-alive.js';
import { tryLock } from './lock.queries.js';
import type { Run } from './run.js';
import { sleepUntil } from './sleep.js';

const RETRY_MS = 500;

type LockName = 'sweep' | 'migrate';

/** Lets one process at a time run an operation. */
@Injectable()
export class Locks {
  constructor(private readonly database: Database) {}

  /** Resolves to `undefined` if the lock is taken. Stops the run if the lock is lost. */
  async ifFree<T extends object>(name: LockName, run: Run, work: () => Promise<T>): Promise<T | undefined> {
    const stop = (cause: unknown): void => run.stop(lockLost(name, cause));
    // The lock uses its own connection, because the work needs the pool, which may have only one.
    const connection = this.database.pool.separate(stop);
    try {
      return await connection.transaction(async (sql) => {
        if (!(await tryLock(sql, name))) return undefined;
        const working = work();
        await keepAlive(sql, working).catch(stop);
        const result = await working;
        run.signal.throwIfAborted();
        return result;
      });
    } finally {
      await connection.close();
    }
  }

  /** Waits for the lock. A dry run needs none. */
  async whenFree<T extends object>(name: LockName, run: Run, work: () => Promise<T>): Promise<T> {
    if (run.dryRun) return work();
    for (;;) {
      const result = await this.ifFree(name, run, work);
      if (result) return result;
      run.advance(`waiting for another ${name}`, 0);
      await sleepUntil(Date.now() + RETRY_MS, { signal: run.signal });
    }
  }
}

function lockLost(name: LockName, cause: unknown): ActiveBlobError {
  return new ActiveBlobError(
    'database_unavailable',
    `"${name}" stopped, because it lost the connection that holds its lock: ${messageOf(cause)}. Run it again.`,
    { cause },
  );
}
