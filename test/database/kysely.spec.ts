import { describe, expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { query } from '../support/database.js';
import { text } from '../support/files.js';
import { cleanUpAfterEach, emptyDatabase, expectWorking, guardedDatabase, start } from './apps.js';
import { kyselyHook } from './orm-options.js';

cleanUpAfterEach();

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
    const { url, setUp } = await guardedDatabase();
    await expectWorking(await start({ databaseUrl: url, orm: optionsOf(setUp, url) }));
  });

  test('also if the tables are made after start-up', async () => {
    const url = await emptyDatabase();
    await query(url, 'create schema files');
    const app = await start({
      databaseUrl: url,
      orm: { driverOptions: dialect(url, 'set search_path to files') },
    });
    expect(app.logs.splice(0).join()).toContain('Tables are missing');
    await app.orm.schema.create();
    await expectWorking(app);
  });

  test('but not a role for requests, if it works without one', async () => {
    const main = await start();
    const orm = { onReserveConnection: kyselyHook('set role pg_read_all_data') };
    const app = await start({ databaseUrl: main.databaseUrl, orm });
    expect((await app.blobs.create(text('a.txt', 'hello'))).size).toBe(5);
  });
});

describe("start-up names the cause if a dialect's connections differ from MikroORM's options", () => {
  test('in their database', async () => {
    const driverOptions = dialect((await start()).databaseUrl);
    await expect(start({ databaseUrl: await emptyDatabase(), orm: { driverOptions } })).rejects.toThrow(
      /reach the database "test_\w+", while MikroORM's reach "test_\w+".*Kysely dialect/,
    );
  });

  test('in their password', async () => {
    const { databaseUrl } = await start();
    const wrong = Object.assign(new URL(databaseUrl), { password: 'wrong' }).href;
    await expect(start({ databaseUrl: wrong, orm: { driverOptions: dialect(databaseUrl) } })).rejects.toThrow(
      /password authentication failed.*Kysely dialect/,
    );
  });

  test('in their user', async () => {
    const { owner, url, login } = await guardedDatabase();
    const orm = { schema: 'files', driverOptions: dialect(owner.databaseUrl) };
    await expect(start({ databaseUrl: url, orm })).rejects.toThrow(
      `user "${login}" cannot use "files"."active_blob_blobs"`,
    );
  });
});
