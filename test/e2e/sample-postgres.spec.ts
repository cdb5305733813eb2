import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { type EmbeddedPostgres, startPostgres } from '../../sample/src/postgres/index.ts';
import { createDatabase, query } from '../support/database.js';

let directory: string;
let postgres: EmbeddedPostgres;

beforeAll(async () => {
  // mkdtemp closes the directory to other users, which matters when the tests run as root.
  directory = await mkdtemp(join(tmpdir(), 'données '));
  postgres = await startPostgres(directory);
  await query(postgres.url, `create table notes as select upper('été') as body`);
});

afterAll(async () => {
  await postgres.stop();
  await rm(directory, { recursive: true });
});

const notes = () => query(postgres.url, 'select body from notes');

test('refuses a wrong password', async () => {
  const url = Object.assign(new URL(postgres.url), { password: 'postgres' });
  await expect(query(url.href, 'select 1')).rejects.toThrow('password authentication failed');
});

test('recovers from a crash at the same URL', async () => {
  await postgres.restart('crash');
  expect(await notes()).toEqual([{ body: 'ÉTÉ' }]);
});

test('starts over a lock file that a power cut left empty', async () => {
  await postgres.stop();
  await writeFile(join(directory, 'data/postmaster.pid'), '');
  postgres = await startPostgres(directory);
  expect(await notes()).toEqual([{ body: 'ÉTÉ' }]);
});

test('gives each test a database of its own', async () => {
  const database = await createDatabase();
  expect(await query(database.url, `select 1 from pg_tables where schemaname = 'public'`)).toEqual([]);
  await database.drop();
  await expect(query(database.url, 'select 1')).rejects.toThrow('does not exist');
});
