import { setTimeout } from 'node:timers/promises';
import type { PoolTransaction } from './connection-pool.js';

/** Well below any sensible `idle_transaction_timeout` of PgBouncer. */
const PING_EVERY_MS = 250;
const PING_TIMEOUT_MS = 15_000;

/**
 * Keeps PostgreSQL, poolers and firewalls from ending the idle transaction, until `work` has ended. Rejects if the
 * connection no longer answers.
 */
export async function keepAlive(sql: PoolTransaction, work: Promise<unknown>): Promise<void> {
  const ended = new AbortController();
  void Promise.allSettled([work]).then(() => ended.abort());
  const { signal } = ended;
  while (await setTimeout(PING_EVERY_MS, true, { signal }).catch(() => false))
    await sql.ping(PING_TIMEOUT_MS);
}
