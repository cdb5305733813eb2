import { hash } from 'node:crypto';
import type { Sql } from '../database/sql.js';

/**
 * Takes an advisory lock until the transaction ends. Unlike a session's lock, this one works through PgBouncer.
 * PostgreSQL ends the transaction after `idleMs` without a statement, so a machine that vanishes loses its lock.
 * The timeouts are looked up, since PostgreSQL has `transaction_timeout` only from version 17.
 */
export async function tryWorkLock(sql: Sql, name: string, idleMs: number): Promise<boolean> {
  const [row] = await sql.query<{ locked: boolean }>(
    `select pg_try_advisory_xact_lock($1::int, $2::int) as locked,
       (select count(set_config(name, case name when 'transaction_timeout' then '0' else $3 end, true))
        from pg_settings where name in ('idle_in_transaction_session_timeout', 'transaction_timeout'))`,
    [...keysOf(sql, name), String(idleMs)],
  );
  // A statement with parameters keeps its snapshot until the next statement, and that would hold back vacuum.
  await sql.query('select');
  return row?.locked === true;
}

/** Does not try to take the lock, because that could make another process believe that the work is running. */
export async function isWorkLocked(sql: Sql, name: string): Promise<boolean> {
  const rows = await sql.query(
    `select from pg_locks
     where locktype = 'advisory' and granted and classid = $1::oid and objid = $2::oid and objsubid = 2
       and database = (select oid from pg_database where datname = current_database())`,
    keysOf(sql, name),
    { prepare: true },
  );
  return rows.length > 0;
}

/** The table's name keeps apart the apps that share a database. */
function keysOf({ tables }: Sql, name: string): [number, number] {
  const digest = hash('sha256', `activeblob ${tables.variants} ${name}`, 'buffer');
  return [digest.readUInt32BE(0) >>> 1, digest.readUInt32BE(4) >>> 1];
}
