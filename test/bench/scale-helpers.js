import { setTimeout } from 'node:timers/promises';
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import * as nest from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import { median } from './fixtures.js';

const REPEATS = 100;

export const Post = new EntitySchema({
  name: 'Post',
  properties: { id: { type: 'integer', primary: true } },
});
const variants = { thumb: { resizeToLimit: [32, 32], preprocessed: true } };
activeBlob.declareBlobs(Post, {
  cover: activeBlob.HasOneBlob({ variants }),
  files: activeBlob.HasManyBlobs(),
});

class UploadsController {
  create(upload) {
    return upload;
  }
}

// Decorators, called by hand, so that this file runs without a build.
const { prototype } = UploadsController;
const handler = [prototype, 'create', Object.getOwnPropertyDescriptor(prototype, 'create')];
activeBlob.UploadedBlob('file')(prototype, 'create', 0);
nest.UseInterceptors(activeBlob.BlobInterceptor('file'))(...handler);
nest.Post()(...handler);
nest.Controller('uploads')(UploadsController);

export async function startApp(clientUrl, options) {
  const scopeEntities = options.quota ? activeBlob.activeBlobScopeEntities : [];
  const imports = [
    MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl,
      entities: [Post, ...activeBlob.activeBlobEntities, ...scopeEntities],
    }),
    activeBlob.ActiveBlobModule.forRoot({
      secret: 'unused',
      directUploads: { authorize: () => true, resumable: true },
      ...options,
    }),
  ];
  const root = { module: class App {}, imports, controllers: [UploadsController] };
  const app = await NestFactory.create(root, { logger: ['error'], forceCloseConnections: true });
  await app.listen(0, '127.0.0.1');
  return {
    url: await app.getUrl(),
    orm: app.get(MikroORM),
    blobs: app.get(activeBlob.BlobService),
    attachments: app.get(activeBlob.AttachmentService),
    close: () => app.close(),
  };
}

/**
 * Prints the time of each request, and what PostgreSQL read for it and its preparation. The rows would also show a scan
 * of a whole index. A sequential scan makes the process exit with 1. Below about 50,000 blobs, PostgreSQL may rightly
 * prefer one.
 */
export async function measure(requests, { client, start, beforeEach }) {
  let allScans = 0;
  for (const [label, { prepare, run }] of Object.entries(requests)) {
    const before = await readCounts(client);
    const app = await start();
    const times = [];
    try {
      while (times.length < REPEATS) {
        beforeEach?.();
        const input = await prepare?.(app);
        const startedAt = performance.now();
        await run(app, input);
        times.push(performance.now() - startedAt);
      }
    } finally {
      await app.close();
    }
    const after = await readCounts(client);
    const [scans, rows] = [after.scans - before.scans, Math.round((after.rows - before.rows) / REPEATS)];
    console.log(`  ${label}: ${median(times).toFixed(2)} ms, ${rows} rows read, ${scans} sequential scans`);
    allScans += scans;
  }
  console.log(`  sequential scans in all of these: ${allScans}`);
  if (allScans > 0) process.exitCode = 1;
}

/**
 * A connection reports its counts at the latest when it ends. The reservations are left out, because that table has
 * rows only for open transactions.
 */
async function readCounts(client) {
  const others = `select from pg_stat_activity
    where datname = current_database() and backend_type <> 'autovacuum worker' and pid <> pg_backend_pid()`;
  while ((await client.query(others)).rowCount > 0) await setTimeout(20);
  await client.query('select pg_stat_force_next_flush()');
  const { rows } = await client.query(`
    select sum(seq_scan)::float8 as scans,
      sum(seq_tup_read + (select sum(idx_tup_read) from pg_stat_user_indexes i where i.relid = t.relid))::float8 as rows
    from pg_stat_user_tables t where schemaname = 'public' and relname <> 'active_blob_scope_reservations'`);
  return rows[0];
}
