// Times the sweep on a large database: node test/maintenance/sweep-at-scale.js [blobs]
// The storage is a set of keys, so the figures are those of the module and PostgreSQL alone.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import pg from 'pg';
import { newObjectId } from '#lib/common/ids.js';
import { startPostgres } from '../../sample/dist/postgres/index.js';

const count = Number(process.argv[2] ?? 1_000_000);
const keys = new Set(Array.from({ length: count }, newObjectId));
const storage = Object.assign(new activeBlob.MemoryStorage(), {
  delete: async (key) => void keys.delete(key),
  async *list() {
    for (const key of keys) yield { key, size: 1, modifiedAt: new Date(0) };
  },
});
const Post = new EntitySchema({ name: 'Post', properties: { id: { type: 'integer', primary: true } } });
const variants = { thumb: { resizeToLimit: [32, 32], preprocessed: true } };
activeBlob.declareBlobs(Post, { cover: activeBlob.HasOneBlob({ variants }) });

/** Of each 100 blobs, 90 are attached, one is attached to a record that is gone, and 9 were never attached. */
async function fill(url) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(
    'create temp table ids as select * from unnest($1::uuid[]) with ordinality given(id, n)',
    [[...keys]],
  );
  await client.query(`
    insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed, created_at)
    select id, 'default', 'file', 1, 'text/plain', id, id, '{}', true, '2020-01-01' from ids;
    insert into post select n from ids where n % 100 < 90;
    insert into active_blob_attachments (id, record_type, record_id, name, position, filename, metadata, blob_id)
    select gen_random_uuid(), 'post', n, 'cover', 0, 'a.txt', '{}', id from ids where n % 100 <= 90;
    insert into active_blob_uploads (id, state, blob_id, created_at)
    select gen_random_uuid(), 'held', id, '2020-01-01' from ids where n % 100 > 90;
    analyze`);
  await client.end();
}

async function measure(label, sweep) {
  const steps = {};
  const start = performance.now();
  let last = start;
  const onProgress = ({ step }) => {
    steps[step] = (steps[step] ?? 0) + performance.now() - last;
    last = performance.now();
  };
  const { purgedBlobs, failed } = await sweep(onProgress);
  const milliseconds = performance.now() - start;
  const perBlob = ((milliseconds * 1000) / count).toFixed(0);
  console.log(`${label}: ${(milliseconds / 1000).toFixed(1)} s, ${perBlob} µs a blob`, {
    purgedBlobs,
    failed,
  });
  for (const [step, time] of Object.entries(steps)) console.log(`  ${step}: ${(time / 1000).toFixed(1)} s`);
}

const directory = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
const postgres = await startPostgres(directory);
try {
  const entities = [Post, ...activeBlob.activeBlobEntities];
  const imports = [
    MikroOrmModule.forRoot({ driver: PostgreSqlDriver, clientUrl: postgres.url, entities }),
    activeBlob.ActiveBlobModule.forRoot({ storage, secret: 'unused' }),
  ];
  const app = await NestFactory.createApplicationContext(
    { module: class App {}, imports },
    { logger: false },
  );
  await app.get(MikroORM).schema.create();
  await fill(postgres.url);
  const blobs = app.get(activeBlob.BlobService);
  await measure('Dry run', (onProgress) => blobs.sweep({ onProgress, dryRun: true }));
  await measure('A tenth to purge', (onProgress) => blobs.sweep({ onProgress }));
  await measure('Nothing to do', (onProgress) => blobs.sweep({ onProgress }));
  await app.close();
} finally {
  await postgres.stop();
  await rm(directory, { recursive: true, force: true });
}
