import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../../sample/src/postgres/index.ts';

/** One PostgreSQL for the whole run. Tests take their own databases from it with createDatabase(). */
export default async function setup() {
  const directory = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const postgres = await startPostgres(directory, {
    max_connections: 300,
    fsync: 'off',
    full_page_writes: 'off',
  });
  process.env.TEST_POSTGRES_URL = postgres.url;
  globalThis.stopTestPostgres = async () => {
    await postgres.stop();
    await rm(directory, { recursive: true, force: true });
  };
}
