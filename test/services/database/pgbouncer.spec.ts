import { setTimeout } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { FilesystemStorage } from 'nestjs-activeblob';
import { killLockHolder, lockTables } from '../../database/locks.js';
import { keysOf } from '../../storage/storage-helpers.js';
import { query } from '../../support/database.js';
import { png, text } from '../../support/files.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { eventually } from '../../support/http.js';
import { reload, savePost } from '../../support/posts.js';
import { startPgBouncer } from './pgbouncer.js';

const MIGRATION = { from: 'old', to: 'new', wait: 0 };
const { afterTest, newApp } = useFreshApps();

/** `app` goes through PgBouncer, and `direct` does not. */
async function start(settings: Record<string, number>) {
  const direct = await newApp();
  const pooler = await startPgBouncer(direct.databaseUrl, settings);
  afterTest(() => pooler.stop());
  const storage = { old: direct.storage, new: new FilesystemStorage({ path: `${direct.folder}/new` }) };
  const app = await newApp({ databaseUrl: pooler.url, options: { storage, defaultStorage: 'old' } });
  return { app, direct, storage };
}

test('uploads, attachments, downloads, variants, purges and upkeep work through PgBouncer', async () => {
  const { app, storage } = await start({ default_pool_size: 4 });
  const contents = Array.from({ length: 20 }, (_, at) => `content ${at % 10}`);
  const posts = await Promise.all(
    contents.map(async (content) => (await savePost(app, { cover: text('a.txt', content) })).post),
  );
  const download = () => Promise.all(posts.map(async ({ cover }) => (await app.fetch(cover!.url())).text()));
  expect(await download()).toEqual(contents);
  expect(await app.count('blobs')).toBe(10);

  const { post } = await savePost(app, { cover: await png() });
  const variantUrl = post.cover!.variant({ resizeToLimit: [8, 8] }).url();
  expect((await app.fetch(variantUrl)).status).toBe(200);

  await app.blobs.upload(text('unused.txt', 'unused'));
  expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ purgedBlobs: 1, failed: 0 });
  expect(await app.blobs.migrate(MIGRATION)).toMatchObject({ movedBlobs: 11, movedVariants: 1, failed: 0 });
  expect(await keysOf(storage.old)).toEqual([]);
  expect(await app.blobs.verify()).toMatchObject({ checkedBlobs: 11, failed: 0 });
  expect(await download()).toEqual(contents);

  for (const each of [...posts, post]) await app.attachments.purge(await reload(app, each), 'cover');
  expect(await app.count('blobs')).toBe(0);
  expect(await keysOf(storage.new)).toEqual([]);
  expect(app.logs).toEqual([]);
});

test("the lock timeout applies, and does not reach the pooler's other clients", async () => {
  const { app, direct } = await start({ default_pool_size: 1 });
  const upload = await app.blobs.upload(text());
  await app.blobs.purgeUnattached({ olderThan: 3600 });
  expect((await app.fetch(upload.url())).status).toBe(200);
  expect(await query(app.databaseUrl, 'show lock_timeout')).toEqual([{ lock_timeout: '0' }]);

  const unlock = await lockTables(direct.databaseUrl);
  expect((await app.fetch(upload.url()).finally(unlock)).status).toBe(503);
  expect((await app.fetch(upload.url())).status).toBe(200);
});

test('a migration keeps its lock past idle_transaction_timeout, and stops when it does lose it', async () => {
  const { app, direct, storage } = await start({ idle_transaction_timeout: 5 });
  const { id } = await app.blobs.create(text());
  let firstStep = '';
  const first = app.blobs
    .migrate({ ...MIGRATION, wait: 3600, onProgress: ({ step }) => (firstStep = step) })
    .catch((error: unknown) => error);
  await eventually(async () => expect(firstStep).toContain('waiting for signed URLs'));
  await setTimeout(7000);

  const giveUp = new AbortController();
  const second = app.blobs.migrate({
    ...MIGRATION,
    signal: giveUp.signal,
    onProgress: ({ step }) => giveUp.abort(step),
  });
  await expect(second).rejects.toBe('waiting for another migrate');

  await killLockHolder(direct);
  expect(await first).toMatchObject({
    code: 'database_unavailable',
    message: expect.stringContaining('its lock'),
  });
  expect(await keysOf(storage.old)).toEqual([id]);
});
