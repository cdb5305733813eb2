import type { Sql } from '../database/sql.js';

/**
 * Takes an advisory lock until the transaction ends. Unlike a session's lock, this one works through PgBouncer.
 * The transaction then sits idle, without a snapshot, so it does not hold back vacuum.
 * The timeouts that would end it are looked up, since PostgreSQL has `transaction_timeout` only from version 17.
 */
export async function tryLock(sql: Sql, name: string): Promise<boolean> {
  const [row] = await sql.query<{ locked: boolean }>(
    `select pg_try_advisory_xact_lock(hashtext($1), $2::regclass::oid::int) as locked,
       (select count(set_config(name, '0', true)) from pg_settings
        where name in ('idle_in_transaction_session_timeout', 'transaction_timeout'))`,
    [`activeblob ${name}`, sql.tables.blobs],
  );
  // A statement with parameters keeps its snapshot until the next statement.
  await sql.query('select');
  return row?.locked === true;
}
