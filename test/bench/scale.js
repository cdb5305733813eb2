// Uploads, loads, downloads and the sweep on large databases: node test/bench/scale.js [blobs ...]
// The storage is in memory, so the figures are those of the module and PostgreSQL alone.
import { randomUUID } from 'node:crypto';
import { EntitySchema } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/postgresql';
import * as activeBlob from 'nestjs-activeblob';
import pg from 'pg';
import { ObjectIds } from '#lib/blobs/object-ids.js';
import { sequentialScans, startApp, time } from './scale-helpers.js';
import { withWorkspace } from './servers.js';

const Post = new EntitySchema({ name: 'Post', properties: { id: { type: 'integer', primary: true } } });
const variants = { thumb: { resizeToLimit: [32, 32], preprocessed: true } };
activeBlob.declareBlobs(Post, { cover: activeBlob.HasOneBlob({ variants }) });

/** Of each 100 blobs, 90 are attached, one is attached to a record that is gone, and 9 were never attached. */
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
    analyze`);
  await client.query('checkpoint');
}

async function timeRequests(app, count) {
  const [blobs, attachments] = [app.get(activeBlob.BlobService), app.get(activeBlob.AttachmentService)];
  const newManager = () => app.get(MikroORM).em.fork();
  const upload = () => blobs.upload({ data: Buffer.from(randomUUID()) });
  const attach = async ([em, file]) => {
    const post = em.create(Post, {});
    await attachments.attach(post, 'cover', file);
    await em.flush();
    return post;
  };
  const attached = async () => attach([newManager(), await upload()]);
  const url = await app.getUrl();

  await time('upload', upload);
  await time('duplicate upload', () => blobs.upload({ data: Buffer.from('again') }));
  await time('attach and flush', attach, async () => [newManager(), await upload()]);
  await time('download', async ({ cover }) => (await fetch(url + cover.url())).arrayBuffer(), attached);
  await time('purge', (post) => attachments.purge(post, 'cover'), attached);
  const fifty = () =>
    newManager().find(
      Post,
      { id: { $gt: Math.floor((Math.random() * count) / 2) } },
      { limit: 50, orderBy: { id: 'asc' } },
    );
  await time('load of 50 records', (posts) => attachments.load(posts), fifty);
}

async function timeSweep(label, app, count) {
  const start = performance.now();
  const { purgedBlobs } = await app.get(activeBlob.BlobService).sweep();
  const perBlob = ((performance.now() - start) * 1000) / count;
  console.log(`  ${label} (${purgedBlobs} purged): ${perBlob.toFixed(0)} µs a blob`);
}

await withWorkspace(async ({ newDatabase }) => {
  for (const count of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 1_000_000]) {
    console.log(`${count} blobs`);
    const url = await newDatabase();
    const objectIds = new ObjectIds({ secrets: ['unused'] });
    const keys = new Set(Array.from({ length: count }, () => objectIds.create()));
    const storage = new activeBlob.MemoryStorage();
    const client = new pg.Client(url);
    await client.connect();

    let app = await startApp(url, [Post], { storage });
    await app.get(MikroORM).schema.create();
    await app.close();
    await fill(client, [...keys]);
    const before = await sequentialScans(client);
    app = await startApp(url, [Post], { storage });
    await timeRequests(app, count).finally(() => app.close());
    console.log(`  sequential scans in all of these: ${(await sequentialScans(client)) - before}`);
    await client.end();

    storage.delete = async (key) => void keys.delete(key);
    storage.list = async function* () {
      for (const key of keys) yield { key, size: 1, modifiedAt: new Date(0) };
    };
    app = await startApp(url, [Post], { storage });
    await timeSweep('sweep with work', app, count);
    await timeSweep('sweep with nothing to do', app, count).finally(() => app.close());
  }
});
