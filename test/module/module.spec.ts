import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, jest, test } from '@jest/globals';
import { EntityCaseNamingStrategy } from '@mikro-orm/core';
import { getMikroORMToken, MikroOrmModule } from '@mikro-orm/nestjs';
import { type MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { activeBlobEntities, ActiveBlobModule, BlobService, MemoryStorage } from 'nestjs-activeblob';
import pg from 'pg';
import { NO_IDLE_TIMEOUT, withPgOptions } from '../database/orm-options.js';
import { createApp, SECRET } from '../support/app.js';
import { startChild } from '../support/child.js';
import { Post } from '../support/entities.js';
import { png, text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { exists, reload, savePost } from '../support/posts.js';

const { afterTest, emptyDatabase, newApp } = useFreshApps();

describe('configuration', () => {
  test('forRoot() alone stores under storage/blobs', async () => {
    const { folder } = await newApp();
    const module = () => {
      const cwd = process.cwd();
      process.chdir(folder);
      try {
        return ActiveBlobModule.forRoot();
      } finally {
        process.chdir(cwd);
      }
    };
    const { id } = await (await newApp({ module })).blobs.create(text());
    expect(await readdir(join(folder, 'storage/blobs', id.slice(0, 2)))).toEqual([id]);
  });

  test('forRootAsync injects, and its routes follow what the factory returns', async () => {
    @Module({ providers: [{ provide: 'PREFIX', useValue: 'files' }], exports: ['PREFIX'] })
    class ConfigModule {}
    const app = await newApp({
      module: (options) =>
        ActiveBlobModule.forRootAsync({
          imports: [ConfigModule],
          inject: ['PREFIX'],
          useFactory: async (prefix: string) => ({ ...options, routes: { prefix } }),
        }),
    });
    const url = (await app.blobs.upload(text())).url();
    expect(url.split('/')[1]).toBe('files');
    expect((await app.fetch(url)).status).toBe(200);
  });

  test('contextName picks a named MikroORM', async () => {
    const orm = { driver: PostgreSqlDriver, clientUrl: await emptyDatabase(), entities: activeBlobEntities };
    const module = await Test.createTestingModule({
      imports: [
        MikroOrmModule.forRoot({ ...orm, contextName: 'media', registerRequestContext: false }),
        ActiveBlobModule.forRoot({ storage: new MemoryStorage(), secret: SECRET, contextName: 'media' }),
      ],
    }).compile();
    afterTest(() => module.close());
    await module.get<MikroORM>(getMikroORMToken('media')).schema.create();
    const blobs = module.get(BlobService);
    expect((await blobs.download(await blobs.create(text('a', 'named')))).toString()).toBe('named');
  });

  test.each([
    ['defaults', {}],
    ['a schema', { schema: 'app' }],
    ['another naming strategy', { namingStrategy: EntityCaseNamingStrategy }],
    ['forceEntityConstructor', { forceEntityConstructor: true }],
    ['no implicit transactions', { implicitTransactions: false }],
  ])('MikroORM with %s creates the tables, shows no diff, and attaches', async (_, orm) => {
    const app = await newApp({ orm });
    const { post } = await savePost(app, { cover: text() });
    const { blob } = (await reload(app, post)).cover!;
    expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
    await app.attachments.purge(post, 'cover');
    expect(await exists(app, blob)).toBe(false);
  });

  test('a pooler that forgets prepared statements only turns them off', async () => {
    const app = await newApp({ options: { poolSize: 1 } });
    const queries = jest.spyOn(pg.Client.prototype, 'query');
    const { id } = await app.blobs.create(text());
    await app.blobs.find(id);
    await (queries.mock.contexts.at(-1) as pg.Client).query('deallocate all');
    expect((await app.blobs.find(id))?.id).toBe(id);
  });
});

describe('what is missing is named, with a hint', () => {
  test('MikroORM', async () => {
    const module = await Test.createTestingModule({
      imports: [ActiveBlobModule.forRoot({ secret: SECRET })],
    }).compile();
    await expect(module.init()).rejects.toThrow('Import MikroOrmModule.forRoot');
  });

  test('the entities', async () => {
    await expect(createApp({ orm: { entities: [Post] } })).rejects.toThrow('...activeBlobEntities');
  });

  test('the tables, at start-up and on use', async () => {
    const app = await newApp({ databaseUrl: await emptyDatabase() });
    expect(app.logs.join()).toMatch(/Tables are missing: "active_blob_blobs".*migration:create/);
    await expect(app.blobs.create(text())).rejects.toThrow('migration:create');
    await expect(app.attachments.load(app.em().getReference(Post, 1))).rejects.toThrow('migration:create');
  });
});

describe('there is no global state', () => {
  test('two apps in one process keep their own data, secrets and URLs', async () => {
    const apps = [
      await newApp({ options: { secret: 'first', routes: { prefix: 'first' } } }),
      await newApp({ options: { secret: 'second', routes: { prefix: 'second' } } }),
    ];
    for (const [app, other] of [apps, apps.toReversed()]) {
      const { post } = await other.inRequest(() => savePost(app, { cover: text() }));
      const loaded = await reload(app, post);
      const { url } = JSON.parse(JSON.stringify(loaded)).cover;
      expect((await app.fetch(url)).status).toBe(200);
      expect((await other.fetch(url)).status).toBe(404);
      await expect(other.blobs.findSigned((await app.blobs.upload(text())).signedId)).rejects.toThrow(
        'not the signed id',
      );
      await app.attachments.purge(loaded, 'cover');
    }
    expect(await Promise.all(apps.map((app) => app.count('blobs')))).toEqual([1, 1]);
  });

  test('close() finishes its jobs and ends its connections', async () => {
    const main = await newApp();
    const app = await newApp({
      databaseUrl: main.databaseUrl,
      orm: withPgOptions(NO_IDLE_TIMEOUT),
      options: { storage: main.storage },
    });
    const connections = async () =>
      (
        await main.sql(
          `select from pg_stat_activity where datname = current_database() and backend_type = 'client backend' and application_name <> 'test helper'`,
        )
      ).length;
    const { post } = await savePost(app, { cover: text() });
    await app.attachments.purgeLater(post, 'cover');
    await app.close();
    expect(await main.count('blobs')).toBe(0);
    expect(await main.files()).toEqual([]);
    await main.app.close();
    await eventually(async () => expect(await connections()).toBe(0));
  });

  test('a process ends by itself after close()', async () => {
    const child = await startChild(await newApp());
    await child.call('create', (await png()).data.toString('base64'), 2);
    expect(await child.close()).toBe(0);
  });
});
