import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startPostgres } from '../../sample/src/postgres/index.ts';

/** One PostgreSQL for the whole run. Tests take their own databases from it with createDatabase(). */
export default async function setup() {
  const directory = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const postgres = await startPostgres(directory, {
    max_connections: 300,
    // The data is thrown away, so it need not survive a crash.
    fsync: 'off',
    full_page_writes: 'off',
    wal_level: 'minimal',
    max_wal_senders: 0,
    // The default 4096 rounds slow down each login.
    scram_iterations: 1,
  });
  await hashPasswordAgain(postgres.url);
  process.env.TEST_POSTGRES_URL = postgres.url;
  globalThis.stopTestPostgres = async () => {
    await postgres.stop();
    await rm(directory, { recursive: true, force: true });
  };
}

/** The superuser's password was hashed before `scram_iterations` was set. */
async function hashPasswordAgain(url) {
  // The first connection to a database writes a cache of its catalog, which the template's copies then have.
  const client = new pg.Client(new URL('/template1', url).href);
  await client.connect();
  await client.query(`alter role current_user password ${client.escapeLiteral(new URL(url).password)}`);
  await client.end();
}
