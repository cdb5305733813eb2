import pg from 'pg';
import type { TestApp } from '../support/app.js';

/** Locks the module's tables as `alter table` does. Resolves to a function that unlocks them. */
export async function lockTables(databaseUrl: string) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query('begin; lock table active_blob_blobs, active_blob_attachments, active_blob_uploads');
  return () => client.end();
}

export async function waitingForLocks(app: TestApp) {
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  return (await app.sql(waiting)).length;
}

/** Ends the connection that holds upkeep's lock, and waits until it is gone. */
export async function killLockHolder(app: TestApp) {
  await app.sql(
    `select pg_terminate_backend(pid, 5000) from pg_locks where locktype = 'advisory'
     and database = (select oid from pg_database where datname = current_database())`,
  );
}
