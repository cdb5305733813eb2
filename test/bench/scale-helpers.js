import { setTimeout } from 'node:timers/promises';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import { median } from './fixtures.js';

const REPEATS = 300;

export async function startApp(clientUrl, entities, options) {
  const imports = [
    MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl,
      entities: [...entities, ...activeBlob.activeBlobEntities],
    }),
    activeBlob.ActiveBlobModule.forRoot({ secret: 'unused', ...options }),
  ];
  const app = await NestFactory.create({ module: class App {}, imports }, { logger: false });
  await app.listen(0, '127.0.0.1');
  return app;
}

/** `prepare` is not timed. */
export async function time(label, work, prepare = () => undefined) {
  const times = [];
  while (times.length < REPEATS) {
    const input = await prepare();
    const start = performance.now();
    await work(input);
    times.push(performance.now() - start);
  }
  console.log(`  ${label}: ${median(times).toFixed(2)} ms`);
}

/** A connection reports its counts at the latest when it ends. The variants and reservations tables are empty here. */
export async function sequentialScans(client) {
  await client.query('select pg_stat_force_next_flush()');
  await setTimeout(1500);
  const { rows } = await client.query(
    "select sum(seq_scan)::int as scans from pg_stat_user_tables where relname like 'active\\_blob%' and relname not in ('active_blob_variants', 'active_blob_scope_reservations')",
  );
  return rows[0].scans;
}
