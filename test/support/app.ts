import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from '@jest/globals';
import { RequestContext } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { type EntityManager, MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { DynamicModule, ModuleMetadata } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { Test } from '@nestjs/testing';
import {
  activeBlobEntities,
  ActiveBlobModule,
  type ActiveBlobOptions,
  AttachmentService,
  BlobService,
  FilesystemStorage,
} from 'nestjs-activeblob';
import { InProcessQueue } from '#lib/jobs/in-process.queue.js';
import { createDatabase, existingDatabase } from './database.js';
import { Post } from './entities.js';
import { adapterOfThisRun } from './platform.js';
import { createTables, usualTables } from './tables.js';
import { requestTransactionOfThisRun } from './transaction-per-request.js';

export const SECRET = 'a-secret-for-tests-that-is-long-enough';

export interface AppSetup extends Pick<ModuleMetadata, 'imports' | 'controllers' | 'providers'> {
  /** Over the defaults: a temporary folder, a fixed secret and a queue that can be awaited. */
  options?: ActiveBlobOptions;
  /** In place of `ActiveBlobModule.forRoot`. */
  module?: (options: ActiveBlobOptions) => DynamicModule;
  /** Beside `Post` and the module's own. */
  entities?: any[];
  orm?: Record<string, unknown>;
  /** An existing database, which is neither given tables nor dropped. */
  databaseUrl?: string;
  /** In place of the platform of this run. */
  adapter?: AbstractHttpAdapter;
  /** Runs before the app starts. */
  configure?: (app: NestExpressApplication) => unknown;
}

export type TestApp = Awaited<ReturnType<typeof createApp>>;

/** A listening Nest app with its own database and folder. */
export async function createApp(setup: AppSetup = {}) {
  const template = (setup.databaseUrl ?? setup.entities ?? setup.orm) ? undefined : await usualTables();
  const database = setup.databaseUrl ? existingDatabase(setup.databaseUrl) : await createDatabase(template);
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const storage = new FilesystemStorage({ path: folder });
  const queue = new InProcessQueue();
  const logs: string[] = [];
  const log = (message: unknown) => void logs.push(String(message));

  const options = { storage, secret: SECRET, queue, ...setup.options };
  const module = await Test.createTestingModule({
    imports: [
      MikroOrmModule.forRoot({
        driver: PostgreSqlDriver,
        clientUrl: database.url,
        entities: [Post, ...(setup.entities ?? []), ...activeBlobEntities],
        ...setup.orm,
      }),
      setup.module?.(options) ?? ActiveBlobModule.forRoot(options),
      ...(setup.imports ?? []),
    ],
    controllers: setup.controllers,
    providers: [...requestTransactionOfThisRun(), ...(setup.providers ?? [])],
  })
    .setLogger({ log() {}, warn: log, error: log })
    .compile();

  const adapter = setup.adapter ?? (await adapterOfThisRun());
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class
  const app = module.createNestApplication<NestExpressApplication>(adapter, { forceCloseConnections: true });
  const orm = app.get(MikroORM);
  let closed: Promise<void> | undefined;
  const close = () =>
    (closed ??= app
      .close()
      .finally(() => Promise.all([database.drop(), rm(folder, { recursive: true, force: true })])));
  try {
    if (!setup.databaseUrl && !template) await createTables(orm);
    await setup.configure?.(app);
    await app.listen(0, '127.0.0.1');
  } catch (error) {
    await close().catch(() => undefined);
    throw error;
  }
  const url = await app.getUrl();
  const { sql } = database;

  return {
    app,
    orm,
    url,
    databaseUrl: database.url,
    folder,
    storage,
    /** Warnings and errors. Nest's logger is global, so they go to the app that was made last. */
    logs,
    blobs: app.get(BlobService),
    attachments: app.get(AttachmentService),
    close,
    sql,
    em: () => orm.em.fork({ disableContextResolution: true }),
    /** Runs `work` as a request would: in a context with a manager of its own. */
    inRequest: <T>(work: (em: EntityManager) => Promise<T>) =>
      RequestContext.create(orm.em, () => work(orm.em.getContext())),
    fetch: (path: string, init?: RequestInit) => fetch(new URL(path, url), init),
    jobsDone: () => queue.drain(),
    async count(table: 'blobs' | 'attachments' | 'uploads' | 'variants'): Promise<number> {
      return (await sql(`select count(*)::int as count from active_blob_${table}`))[0].count;
    },
    /** The names of all files in the app's folder, spool files included. */
    async files() {
      const entries = await readdir(folder, { recursive: true, withFileTypes: true });
      return entries.filter((entry) => entry.isFile()).map((entry) => entry.name);
    },
  };
}

/** One app for all tests of a file or `describe`. The object is filled in before the first test. */
export function useApp(setup: AppSetup | (() => AppSetup | Promise<AppSetup>) = {}): TestApp {
  const app = {} as TestApp;
  beforeAll(async () => {
    Object.assign(app, await createApp(typeof setup === 'function' ? await setup() : setup));
  });
  afterAll(() => (app as Partial<TestApp>).close?.());
  return app;
}
