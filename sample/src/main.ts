import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/postgresql';
import type { INestApplication } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { serveApiDocs } from './api-docs.ts';
import { AppModule } from './app.module.ts';
import { serveGallery } from './gallery.ts';
import { type EmbeddedPostgres, startPostgres } from './postgres/index.ts';
import { readSettings, type Settings } from './settings.ts';

let postgres: EmbeddedPostgres | undefined;
let app: INestApplication | undefined;

/** A real app has one platform, and imports its adapter directly. The sample loads only the one that it uses. */
async function createAdapter({ httpAdapter }: Settings): Promise<AbstractHttpAdapter> {
  if (httpAdapter === 'fastify') return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}

async function start(): Promise<void> {
  const settings = await readSettings();
  const databaseUrl =
    settings.databaseUrl ?? (postgres = await startPostgres(join(settings.dataDir, 'postgres'))).url;

  const adapter = await createAdapter(settings);
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class
  app = await NestFactory.create(AppModule.register(databaseUrl, settings), adapter, {
    logger: ['fatal', 'error', 'warn'],
    abortOnError: false,
    forceCloseConnections: true,
  });
  // A real app uses migrations. These options only ever add, so other tables in the database are safe.
  await app.get(MikroORM).schema.update({ safe: true, dropTables: false });
  serveGallery(app);
  serveApiDocs(app);
  await app.listen(settings.port, '127.0.0.1');

  const url = await app.getUrl();
  console.log(`The gallery is at ${url}\nOr try: curl -F file=@README.md ${url}/uploads`);
}

async function stop(): Promise<void> {
  await app?.close();
  await postgres?.stop();
}

// The signal may arrive twice, because npm also forwards Ctrl-C.
const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

try {
  await start();
  await interrupted;
} catch (error) {
  console.error(`The sample could not start. ${String(error)}`);
  process.exitCode = 1;
} finally {
  await stop();
}
