import { describe, expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { query } from '../support/database.js';
import { text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { expectWorking, guardedDatabase } from './apps.js';
import { kyselyHook } from './orm-options.js';

const { emptyDatabase, newApp } = useFreshApps();

function dialect(connectionString: string, setUp = 'select') {
  const pool = new pg.Pool({ connectionString }).on('error', () => undefined);
  return new PostgresDialect({ pool, onCreateConnection: kyselyHook(setUp) });
}

describe("the pool has the app's role and search path", () => {
  test.each<[string, (sql: string, url: string) => Record<string, unknown>]>([
    ['onReserveConnection', (sql) => ({ onReserveConnection: kyselyHook(sql) })],
    ["pg's onConnect", (sql) => ({ driverOptions: { onConnect: (client: pg.Client) => client.query(sql) } })],
    ['a Kysely dialect', (sql, url) => ({ driverOptions: dialect(url, sql) })],
    ['a Kysely instance', (sql, url) => ({ driverOptions: new Kysely({ dialect: dialect(url, sql) }) })],
  ])('from %s', async (_, optionsOf) => {
    const { url, setUp } = await guardedDatabase(newApp);
    await expectWorking(await newApp({ databaseUrl: url, orm: optionsOf(setUp, url) }));
  });

  test('also if the tables are made after start-up', async () => {
    const url = await emptyDatabase();
    await query(url, 'create schema files');
    const app = await newApp({
      databaseUrl: url,
      orm: { driverOptions: dialect(url, 'set search_path to files') },
    });
    expect(app.logs.splice(0).join()).toContain('Tables are missing');
    await app.orm.schema.create();
    await expectWorking(app);
  });

  test('but not a role for requests, if it works without one', async () => {
    const main = await newApp();
    const orm = { onReserveConnection: kyselyHook('set role pg_read_all_data') };
    const app = await newApp({ databaseUrl: main.databaseUrl, orm });
    expect((await app.blobs.create(text('a.txt', 'hello'))).size).toBe(5);
  });
});

describe("start-up names the cause if a dialect's connections differ from MikroORM's options", () => {
  test('in their database', async () => {
    const driverOptions = dialect((await newApp()).databaseUrl);
    await expect(newApp({ databaseUrl: await emptyDatabase(), orm: { driverOptions } })).rejects.toThrow(
      /reach the database "test_\w+", while MikroORM's reach "test_\w+".*Kysely dialect/,
    );
  });

  test('in their password', async () => {
    const { databaseUrl } = await newApp();
    const wrong = Object.assign(new URL(databaseUrl), { password: 'wrong' }).href;
    await expect(
      newApp({ databaseUrl: wrong, orm: { driverOptions: dialect(databaseUrl) } }),
    ).rejects.toThrow(/password authentication failed.*Kysely dialect/);
  });

  test('in their user', async () => {
    const { owner, url, login } = await guardedDatabase(newApp);
    const orm = { schema: 'files', driverOptions: dialect(owner.databaseUrl) };
    await expect(newApp({ databaseUrl: url, orm })).rejects.toThrow(
      `user "${login}" cannot use "files"."active_blob_blobs"`,
    );
  });
});
