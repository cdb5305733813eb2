import { cp, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll } from '@jest/globals';
import type { INestApplication } from '@nestjs/common';
import pg from 'pg';
import { createDatabase, type TestDatabase } from '../support/database.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** An app on a copy of a fixture. The object is filled in before the first test. */
export function useFixture(version: string, start: (url: string, path: string) => Promise<INestApplication>) {
  const fixture = {} as { app: INestApplication; database: TestDatabase; folder: string; issued: any };

  beforeAll(async () => {
    const database = await createDatabase();
    fixture.database = database;
    fixture.issued = JSON.parse(await readFile(here(`${version}/issued.json`), 'utf8'));
    fixture.folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
    const client = new pg.Client(database.url);
    await client.connect();
    await client.query(await readFile(here(`${version}/database.sql`), 'utf8')).finally(() => client.end());
    await cp(here(`${version}/files`), fixture.folder, { recursive: true });
    fixture.app = await start(database.url, fixture.folder);
  });
  afterAll(async () => {
    await fixture.app.close();
    await Promise.all([fixture.database.drop(), rm(fixture.folder, { recursive: true })]);
  });
  return fixture;
}
