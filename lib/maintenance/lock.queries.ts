import type { Sql } from '../database/sql.js';

/**
 * Takes an advisory lock until the transaction ends. Unlike a session's lock, this one works through PgBouncer.
 * The transaction then sits idle, without a snapshot, so it does not hold back vacuum.
 */
export async function tryLock(sql: Sql, name: string): Promise<boolean> {
  const [row] = await sql.query<{ locked: boolean }>(
    `select pg_try_advisory_xact_lock(hashtext($1), $2::regclass::oid::int) as locked,
       set_config('idle_in_transaction_session_timeout', '0', true)`,
    [`activeblob ${name}`, sql.tables.blobs],
  );
  // A statement with parameters keeps its snapshot until the next statement.
  await sql.query('select');
  return row?.locked === true;
}
