import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';

const HELPER = 'test helper';
const CLOSE_WAIT_MS = 2000;

export interface TestDatabase {
  url: string;
  /** Runs one statement, on the connection of an earlier one if that is free. */
  sql: (text: string, values?: unknown[]) => Promise<any[]>;
  drop(): Promise<void>;
}

/** Runs one statement on a connection of its own. */
export async function query(url: string, sql: string, values: unknown[] = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** Like `query`, but keeps its connections for a while, because PostgreSQL starts a process for each. */
function pooledQuery(url: string) {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: HELPER,
    max: 50,
    allowExitOnIdle: true,
  });
  // Dropping a database ends its idle connections.
  pool.on('error', () => undefined);
  return async (sql: string, values: unknown[] = []) => {
    // Not pool.query(), which specs spy on.
    const client = await pool.connect();
    try {
      return (await client.query(sql, values)).rows;
    } finally {
      client.release();
    }
  };
}

let onServer: ReturnType<typeof pooledQuery> | undefined;

/** A new database on the run's PostgreSQL. It is empty, unless it is a copy of the database at `templateUrl`. */
export async function createDatabase(templateUrl?: string): Promise<TestDatabase> {
  const serverUrl = process.env.TEST_POSTGRES_URL;
  if (!serverUrl) throw new Error('No PostgreSQL: the Jest config must name test/support/global-setup.js.');
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const url = new URL(`/${name}`, serverUrl).href;
  const admin = (onServer ??= pooledQuery(serverUrl));
  const template = templateUrl ? new URL(templateUrl).pathname.slice(1) : 'template1';
  await admin(`create database ${name} template ${template} strategy file_copy`);
  return {
    url,
    sql: pooledQuery(url),
    async drop() {
      await untilDisconnected(admin, name);
      await admin(`drop database if exists ${name} with (force)`);
    },
  };
}

/**
 * A pg pool reports that it has ended before its sockets are closed. If the server ends one of them first, the pool
 * emits an error, and MikroORM 7.0 does not listen for it.
 */
async function untilDisconnected(admin: TestDatabase['sql'], name: string) {
  const open = `select from pg_stat_activity
    where datname = $1 and backend_type = 'client backend' and application_name <> $2`;
  const deadline = Date.now() + CLOSE_WAIT_MS;
  while ((await admin(open, [name, HELPER])).length > 0 && Date.now() < deadline) await setTimeout(10);
}

/** A database that somebody else creates and drops. */
export function existingDatabase(url: string): TestDatabase {
  return { url, sql: (text, values) => query(url, text, values), drop: async () => {} };
}
