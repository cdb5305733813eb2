// All requests on a large database with scopes and quotas: node test/bench/scale-scopes.js [blobs]
// The storage is in memory, so the figures are those of the module and PostgreSQL alone.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { MemoryStorage } from 'nestjs-activeblob';
import pg from 'pg';
import { measure, startApp } from './scale-helpers.js';
import { requestsOn, sendForm } from './scale-requests.js';
import { withWorkspace } from './servers.js';

const BLOBS = Number(process.argv[2] ?? 1_000_000);
const SCOPES = 10_000;
const LARGEST = '0';

/**
 * The largest scope has half of the blobs, and the others share the rest. Each blob has one byte, and is attached to a
 * post of its own. A tenth have a hold, and a tenth have a variant.
 */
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
    insert into post select generate_series(1, ${BLOBS});
    select setval('post_id_seq', ${BLOBS});
    insert into active_blob_attachments (id, record_type, record_id, name, position, filename, metadata, blob_id)
    select gen_random_uuid(), 'post', row_number() over (), 'cover', 0, 'a.txt', '{}', id from active_blob_blobs;
    insert into active_blob_variants (id, blob_id, digest, storage, size, content_type, width, height)
    select gen_random_uuid(), blob_id, 'any', 'default', 1, 'image/png', 1, 1 from active_blob_uploads;
    insert into active_blob_scopes (key, name, bytes, blobs, largest)
    select key, name, count(*), count(*), 1 from active_blob_blobs join scopes on key = substr(sha1, 42) group by 1, 2;
    analyze`);
  await client.query('checkpoint');
}

await withWorkspace(async ({ folder, newDatabase }) => {
  console.log(`${BLOBS} blobs in ${SCOPES} scopes`);
  const url = await newDatabase();
  const client = new pg.Client(url);
  await client.connect();

  // The requests run one at a time. Every second one is of the largest scope.
  let scope;
  let quota;
  const beforeEach = () => {
    scope = scope === LARGEST ? String(randomInt(1, SCOPES)) : LARGEST;
    quota = '5GB';
  };
  const options = { storage: new MemoryStorage(), tempDir: folder, scope: () => scope, quota: () => quota };
  const start = () => startApp(url, options);

  const app = await start();
  await app.orm.schema.create();
  await app.close();
  await fill(client);
  const requests = {
    ...requestsOn(BLOBS),
    usage: {
      run: async ({ blobs }) =>
        assert((await blobs.usage(scope)).blobs >= (scope === LARGEST ? BLOBS / 2 : 1)),
    },
    'form upload that the quota refuses': {
      prepare: () => (quota = 1),
      run: (app) => assert.rejects(sendForm(app), /quota_exceeded/),
    },
  };
  await measure(requests, { client, start, beforeEach });
  await client.end();
});
