// Usage and quota checks on a large database: node test/bench/scale-scopes.js [blobs]
// The storage is in memory, so the figures are those of the module and PostgreSQL alone.
import assert from 'node:assert/strict';
import { randomInt, randomUUID } from 'node:crypto';
import { MikroORM } from '@mikro-orm/postgresql';
import { activeBlobScopeEntities, BlobService, MemoryStorage } from 'nestjs-activeblob';
import pg from 'pg';
import { sequentialScans, startApp, time } from './scale-helpers.js';
import { withWorkspace } from './servers.js';

const BLOBS = Number(process.argv[2] ?? 1_000_000);
const SCOPES = 10_000;
const LARGEST = '0';

/** The largest scope has half of the blobs, and the others share the rest. Each blob has one byte, and a tenth have a hold. */
async function fill(client) {
  await client.query(`
    create temp table scopes as
    select n, name, left(encode(sha256(name::bytea), 'hex'), 32) as key
    from generate_series(0, ${SCOPES - 1}) n, format('"%s"', n) name;
    insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed)
    select gen_random_uuid(), 'default', 'file', 1, 'text/plain', left(digest, 40) || '/' || key, digest, '{}', true
    from generate_series(1, ${BLOBS}) i join scopes on n = i % 2 * (i / 2 % ${SCOPES}),
      encode(sha256(i::text::bytea), 'hex') digest;
    insert into active_blob_uploads (id, state, blob_id)
    select gen_random_uuid(), 'held', id from active_blob_blobs limit ${Math.ceil(BLOBS / 10)};
    insert into active_blob_scopes (key, name, bytes, blobs, largest)
    select key, name, count(*), count(*), 1 from active_blob_blobs join scopes on key = substr(sha1, 42) group by 1, 2;
    analyze`);
  await client.query('checkpoint');
}

async function timeRequests(blobs, limits) {
  const upload = (scope) => blobs.upload({ data: Buffer.from(randomUUID()), scope });
  const anyScope = () => String(randomInt(SCOPES));
  assert((await blobs.usage(LARGEST)).blobs >= BLOBS / 2);

  await time('usage of the largest scope', () => blobs.usage(LARGEST));
  await time('usage of any scope', (scope) => blobs.usage(scope), anyScope);
  await time('upload without a scope', () => upload(null));
  await time('upload to the largest scope, with a quota', () => upload(LARGEST));
  await time('upload to any scope, with a quota', upload, anyScope);
  limits.set(LARGEST, 1);
  await time('upload that the quota refuses', () =>
    assert.rejects(upload(LARGEST), { code: 'quota_exceeded' }),
  );
}

await withWorkspace(async ({ newDatabase }) => {
  console.log(`${BLOBS} blobs in ${SCOPES} scopes`);
  const url = await newDatabase();
  const limits = new Map();
  const quota = (scope) => limits.get(scope) ?? '5GB';
  const start = () => startApp(url, activeBlobScopeEntities, { storage: new MemoryStorage(), quota });
  const client = new pg.Client(url);
  await client.connect();

  let app = await start();
  await app.get(MikroORM).schema.create();
  await app.close();
  await fill(client);
  const before = await sequentialScans(client);
  app = await start();
  await timeRequests(app.get(BlobService), limits).finally(() => app.close());
  console.log(`  sequential scans in all of these: ${(await sequentialScans(client)) - before}`);
  await client.end();
});
