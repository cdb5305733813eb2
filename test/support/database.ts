import { randomUUID } from 'node:crypto';
import pg from 'pg';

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
  const pool = new pg.Pool({ connectionString: url, max: 50, allowExitOnIdle: true });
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

/** A new, empty database on the run's PostgreSQL. */
export async function createDatabase(): Promise<TestDatabase> {
  const serverUrl = process.env.TEST_POSTGRES_URL;
  if (!serverUrl) throw new Error('No PostgreSQL: the Jest config must name test/support/global-setup.js.');
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const url = new URL(`/${name}`, serverUrl).href;
  const admin = (onServer ??= pooledQuery(serverUrl));
  await admin(`create database ${name} strategy file_copy`);
  return {
    url,
    sql: pooledQuery(url),
    async drop() {
      await admin(`drop database if exists ${name} with (force)`);
    },
  };
}

/** A database that somebody else creates and drops. */
export function existingDatabase(url: string): TestDatabase {
  return { url, sql: (text, values) => query(url, text, values), drop: async () => {} };
}
