// All requests and the sweep on large databases: node test/bench/scale.js [blobs ...]
// The storage is in memory, so the figures are those of the module and PostgreSQL alone.
import { MemoryStorage } from 'nestjs-activeblob';
import pg from 'pg';
import { ObjectIds } from '#lib/blobs/object-ids.js';
import { measure, startApp } from './scale-helpers.js';
import { requestsOn } from './scale-requests.js';
import { withWorkspace } from './servers.js';

/**
 * Of each 100 blobs, 90 are attached, one is attached to a record that is gone, and 9 were never attached. Ten have the
 * row of a failed variant, which has no object.
 */
async function fill(client, keys) {
  await client.query(
    'create temp table ids as select * from unnest($1::uuid[]) with ordinality given(id, n)',
    [keys],
  );
  await client.query(`
    insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed, created_at)
    select id, 'default', 'file', 1, 'text/plain', id, id, '{}', true, '2020-01-01' from ids;
    insert into post select n from ids where n % 100 < 90;
    select setval('post_id_seq', max(n)) from ids;
    insert into active_blob_attachments (id, record_type, record_id, name, position, filename, metadata, blob_id)
    select gen_random_uuid(), 'post', n, 'cover', 0, 'a.txt', '{}', id from ids where n % 100 <= 90;
    insert into active_blob_uploads (id, state, blob_id, created_at)
    select gen_random_uuid(), 'held', id, '2020-01-01' from ids where n % 100 > 90;
    insert into active_blob_variants (id, blob_id, digest, storage, size, content_type, width, height, error)
    select gen_random_uuid(), id, 'any', 'default', 0, 'image/png', 0, 0, 'Failed' from ids where n % 100 < 10;
    analyze`);
  await client.query('checkpoint');
}

async function timeSweep(label, app, count) {
  const start = performance.now();
  const { purgedBlobs } = await app.blobs.sweep();
  const perBlob = ((performance.now() - start) * 1000) / count;
  console.log(`  ${label} (${purgedBlobs} purged): ${perBlob.toFixed(0)} µs a blob`);
}

await withWorkspace(async ({ folder, newDatabase }) => {
  for (const count of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 1_000_000]) {
    console.log(`${count} blobs`);
    const url = await newDatabase();
    const objectIds = new ObjectIds({ secrets: ['unused'] });
    const keys = new Set(Array.from({ length: count }, () => objectIds.create()));
    const storage = new MemoryStorage();
    const client = new pg.Client(url);
    await client.connect();

    const start = () => startApp(url, { storage, tempDir: folder });
    let app = await start();
    await app.orm.schema.create();
    await app.close();
    await fill(client, [...keys]);
    await measure(requestsOn(count), { client, start });
    await client.end();

    storage.delete = async (key) => void keys.delete(key);
    storage.list = async function* () {
      for (const key of keys) yield { key, size: 1, modifiedAt: new Date(0) };
    };
    app = await start();
    await timeSweep('sweep with work', app, count);
    await timeSweep('sweep with nothing to do', app, count).finally(() => app.close());
  }
});
