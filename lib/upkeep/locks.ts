import { Injectable } from '@nestjs/common';
import { ConnectionPool } from '../database/connection-pool.js';
import { Orm } from '../database/orm.js';
import { tryLock } from './lock.queries.js';
import type { Run } from './run.js';
import { sleepUntil } from './sleep.js';

const RETRY_MS = 500;

type LockName = 'sweep' | 'migrate';

/** Lets one process at a time run an operation. */
@Injectable()
export class Locks {
  constructor(private readonly orm: Orm) {}

  /** Resolves to `undefined` if the lock is taken. */
  async ifFree<T extends object>(name: LockName, work: () => Promise<T>): Promise<T | undefined> {
    // A connection of its own, since the work needs those of the pool, which may have only one.
    const connection = new ConnectionPool(this.orm, 1);
    try {
      return await connection.transaction(async (sql) => ((await tryLock(sql, name)) ? work() : undefined));
    } finally {
      await connection.close();
    }
  }

  /** Waits for the lock. A dry run needs none. */
  async inTurn<T extends object>(name: LockName, run: Run, work: () => Promise<T>): Promise<T> {
    if (run.dryRun) return work();
    for (;;) {
      const result = await this.ifFree(name, work);
      if (result) return result;
      run.advance(`waiting for another ${name}`, 0);
      await sleepUntil(Date.now() + RETRY_MS, { signal: run.signal });
    }
  }
}
