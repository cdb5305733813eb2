import { randomUUID } from 'node:crypto';
import { afterEach, describe, expect, test } from '@jest/globals';
import { CompiledQuery, Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { type AppSetup, createApp, type TestApp } from '../support/app.js';
import { createDatabase, query } from '../support/database.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';

const cleanUps: (() => Promise<unknown>)[] = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function start(setup?: AppSetup) {
  const app = await createApp(setup);
  cleanUps.push(app.close);
  return app;
}

async function emptyDatabase() {
  const database = await createDatabase();
  cleanUps.push(() => database.drop());
  return database.url;
}

/** Tables in a schema of their own, which `url` reaches only after `setUp`. */
async function guardedDatabase() {
  const owner = await start({ orm: { schema: 'files' } });
  const [login, role] = ['login', 'role'].map((name) => `${name}_${randomUUID().slice(0, 8)}`);
  await owner.sql(`create role ${role}`);
  await owner.sql(`create role ${login} login noinherit password 'secret' in role ${role}`);
  await owner.sql(`grant usage on schema files to ${role}`);
  await owner.sql(`grant all on all tables in schema files to ${role}`);
  await owner.sql(`grant all on all sequences in schema files to ${role}`);
  const url = Object.assign(new URL(owner.databaseUrl), { username: login, password: 'secret' }).href;
  return { owner, url, login, setUp: `set role ${role}; set search_path to files` };
}

const hook = (sql: string) => async (connection: any) => {
  await connection.executeQuery(CompiledQuery.raw(sql));
};

function dialect(connectionString: string, setUp = 'select') {
  const pool = new pg.Pool({ connectionString }).on('error', () => undefined);
  return new PostgresDialect({ pool, onCreateConnection: hook(setUp) });
}

async function expectWorking(app: TestApp) {
  const { post } = await savePost(app, { cover: text('a.txt', 'hello') });
  expect(await (await app.fetch(post.cover!.url())).text()).toBe('hello');
  expect(await app.blobs.sweep()).toMatchObject({ failed: 0, orphanedAttachments: 0 });
  await app.attachments.purge(post, 'cover');
  expect(await app.files()).toEqual([]);
  expect(app.logs).toEqual([]);
}

describe("the pool has the app's role and search path", () => {
  test.each<[string, (sql: string, url: string) => Record<string, unknown>]>([
    ['onCreateConnection', (sql) => ({ onCreateConnection: hook(sql) })],
    ['onReserveConnection', (sql) => ({ onReserveConnection: hook(sql) })],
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
    const orm = { onReserveConnection: hook('set role pg_read_all_data') };
    const app = await start({ databaseUrl: main.databaseUrl, orm });
    expect((await app.blobs.create(text('a.txt', 'hello'))).size).toBe(5);
  });
});

test('whatever else onCreateConnection sets is set on the pool', async () => {
  const app = await start({ orm: { onCreateConnection: hook(`set app.tenant = 'acme'`) } });
  await app.sql(`alter table active_blob_blobs add tenant text default current_setting('app.tenant', true)`);
  await app.blobs.create(text());
  expect(await app.sql('select tenant from active_blob_blobs')).toEqual([{ tenant: 'acme' }]);
});

test("the pool reads committed rows, whatever the app's default", async () => {
  const app = await start({
    orm: { onCreateConnection: hook(`set default_transaction_isolation = 'serializable'`) },
  });
  await app.sql(
    `alter table active_blob_blobs add level text default current_setting('transaction_isolation')`,
  );
  await app.blobs.create(text());
  expect(await app.sql('select level from active_blob_blobs')).toEqual([{ level: 'read committed' }]);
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

test('an app starts while its database refuses it, and works once it does not', async () => {
  const { owner, url, login, setUp } = await guardedDatabase();
  await owner.sql(`alter role ${login} nologin`);
  const app = await start({
    databaseUrl: url,
    orm: { onCreateConnection: hook(setUp), ensureDatabase: false },
  });
  await owner.sql(`alter role ${login} login`);
  await expectWorking(app);
});
