import { randomBytes } from 'node:crypto';
import { mkdir, symlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { type BlobStorage, FilesystemStorage, MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { bytesOf, keysOf } from '../storage/storage-helpers.js';
import { query } from '../support/database.js';
import { text } from '../support/files.js';
import { useFolders } from '../support/folders.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { bodyOf } from '../support/http.js';
import { reload, savePost } from '../support/posts.js';
import { type S3Server, startS3Server } from '../support/s3-server.js';
import { snapshot, write } from './upkeep-helpers.js';

const { newApp } = useFreshApps();
const newFolder = useFolders();
const MOVE = { from: 'old', to: 'next', wait: 0 };
let s3: S3Server;
beforeAll(async () => void (s3 = await startS3Server()));
afterAll(() => s3.close());

async function appWith(old: BlobStorage = new MemoryStorage(), next: BlobStorage = new MemoryStorage()) {
  const app = await newApp({ options: { storage: { old, next }, defaultStorage: 'old' } });
  const fetchBytes = (url: string) => bodyOf(app.fetch(url));
  return { app, old, next, fetchBytes };
}

/** Migrates, and is interrupted once all rows have moved and nothing is deleted yet. */
async function migrateUntilWait({ blobs }: Awaited<ReturnType<typeof newApp>>) {
  const controller = new AbortController();
  const onProgress = ({ step }: { step: string }) => step.startsWith('waiting') && controller.abort();
  const migration = blobs.migrate({ from: 'old', to: 'next', onProgress, signal: controller.signal });
  await expect(migration).rejects.toMatchObject({ name: 'AbortError' });
}

test('moves from disk to S3 while every URL keeps working', async () => {
  const disk = new FilesystemStorage({ path: newFolder() });
  const { app, next, fetchBytes } = await appWith(disk, new S3Storage(await s3.newBucket()));
  const files = Array.from({ length: 20 }, (_, at) => ({
    data: randomBytes(at * 20_000),
    filename: `${at}.bin`,
  }));
  const { post } = await savePost(app, { files });
  const keys = await keysOf(disk);
  const readAll = async () => {
    const bodies = await Promise.all(post.files!.map((file) => fetchBytes(file.url())));
    expect(bodies.filter((body, at) => !body.equals(files[at].data))).toHaveLength(0);
  };

  const before = await snapshot(app);
  expect(await app.blobs.migrate({ ...MOVE, dryRun: true })).toMatchObject({ movedBlobs: 20 });
  expect(await snapshot(app)).toEqual(before);
  expect(await keysOf(next)).toEqual([]);

  const state = { running: true };
  const migration = app.blobs.migrate(MOVE).finally(() => (state.running = false));
  while (state.running) await readAll();
  expect(await migration).toMatchObject({
    movedBlobs: 20,
    movedBytes: 3_800_000,
    deletedObjects: 20,
    failed: 0,
  });
  await readAll();
  expect(await keysOf(disk)).toEqual([]);
  expect(await keysOf(next)).toEqual(keys);
});

test('keeps the source for signed URLs, and a second run finishes an interrupted one', async () => {
  const { app, old, next, fetchBytes } = await appWith(new S3Storage(await s3.newBucket()));
  const [file, lost] = [text(), text()];
  const [blob, lostBlob] = [await app.blobs.create(file), await app.blobs.create(lost)];
  const signedUrl = await app.blobs.storageUrl(blob);
  await migrateUntilWait(app);
  expect((await app.blobs.find(blob.id))!.storage).toBe('next');
  expect(await fetchBytes(signedUrl)).toEqual(file.data);

  await next.delete(lostBlob.id);
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 0, deletedObjects: 2 });
  expect(await keysOf(old)).toEqual([]);
  expect(await app.blobs.download(lostBlob)).toEqual(lost.data);
});

test('keeps both ids valid when the target has the same content', async () => {
  const { app, next, fetchBytes } = await appWith();
  const file = text();
  const there = await app.blobs.create({ ...file, storage: 'next' });
  const { post } = await savePost(app, { cover: file });
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 1, failed: 0 });
  expect(await fetchBytes(there.url())).toEqual(file.data);
  expect(await fetchBytes(post.cover!.url())).toEqual(file.data);
  expect((await app.blobs.create({ ...file, storage: 'next' })).id).toBe(there.id);

  await app.attachments.purge(await reload(app, post), 'cover');
  expect(await keysOf(next)).toEqual([there.id]);
});

describe('deletes nothing from a place that the target uses', () => {
  test.each([
    ['under another name', (same: BlobStorage) => same],
    [
      'as its mirror',
      (same: BlobStorage) => new MirrorStorage({ primary: new MemoryStorage(), mirrors: [same] }),
    ],
  ])('%s', async (_, target) => {
    const path = newFolder();
    const { app, old, next } = await appWith(
      new FilesystemStorage({ path }),
      target(new FilesystemStorage({ path })),
    );
    const { id } = await app.blobs.create(text());
    expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 1, deletedObjects: 0 });
    expect(await keysOf(old)).toEqual([id]);
    expect(await keysOf(next)).toEqual([id]);
  });
});

describe('loses nothing to a target that only shows the files of the source', () => {
  test('through links', async () => {
    const old = new FilesystemStorage({ path: newFolder() });
    const next = new FilesystemStorage({ path: newFolder() });
    const { app } = await appWith(old, next);
    const file = text();
    const blob = await app.blobs.create(file);
    await mkdir(dirname(next.localPath(blob.id)));
    await symlink(old.localPath(blob.id), next.localPath(blob.id));
    expect(await app.blobs.migrate(MOVE)).toMatchObject({
      deletedObjects: 0,
      failures: [{ subject: `object ${blob.id}`, message: expect.stringContaining('link') }],
    });
    expect(await app.blobs.download(blob)).toEqual(file.data);

    await next.delete(blob.id);
    expect(await app.blobs.migrate(MOVE)).toMatchObject({ deletedObjects: 1, failed: 0 });
    expect(await app.blobs.download(blob)).toEqual(file.data);
  });

  test('by falling back to it', async () => {
    const old = new MemoryStorage();
    class FallingBack extends MemoryStorage {
      override get = (key: string) => super.get(key).catch(() => old.get(key));
      override stat = async (key: string) => (await super.stat(key)) ?? old.stat(key);
    }
    const { app, next } = await appWith(old, new FallingBack());
    const { id } = await app.blobs.create(text());
    await expect(app.blobs.migrate(MOVE)).rejects.toThrow('reads from the source');
    expect(await keysOf(old)).toEqual([id]);
    expect(await keysOf(next)).toEqual([]);
  });
});

test('empties a source that is too full to take a probe', async () => {
  const { app, old } = await appWith();
  await app.blobs.create(text());
  jest.spyOn(old, 'put').mockRejectedValue(new Error('No space left on device'));
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 1, deletedObjects: 1, failed: 0 });
});

test('copies again what the target has lost since the move, before it deletes the source', async () => {
  const { app, old, next } = await appWith();
  const file = text();
  const blob = await app.blobs.create(file);
  const list = old.list.bind(old);
  jest.spyOn(old, 'list').mockImplementationOnce(async function* () {
    await next.delete(blob.id);
    yield* list();
  });
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 1, deletedObjects: 1, failed: 0 });
  expect(await app.blobs.download(blob)).toEqual(file.data);
});

test('leaves in the source a blob that is corrupt there, or that the target garbles', async () => {
  const { app, old, next } = await appWith();
  const [corrupt, garbled, whole] = await Promise.all(
    ['a', 'b', 'c'].map((s) => app.blobs.create(text('a', s))),
  );
  await write(old, corrupt.id, 'x');
  const put = next.put.bind(next);
  const spy = jest.spyOn(next, 'put');
  spy.mockImplementation((key, object) =>
    key === garbled.id ? write({ put } as never, key, 'x') : put(key, object),
  );
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 1, failed: 2 });
  expect(await keysOf(old)).toEqual([corrupt.id, garbled.id].sort());
  expect(await keysOf(next)).toEqual([whole.id]);

  spy.mockRestore();
  expect(await app.blobs.migrate(MOVE)).toMatchObject({
    movedBlobs: 1,
    failures: [{ subject: `blob ${corrupt.id}` }],
  });
});

test('leaves nothing of a blob that is purged while it is copied', async () => {
  const { app, old, next } = await appWith();
  const { post } = await savePost(app, { cover: text() });
  const { id } = post.cover!.blob;
  const put = next.put.bind(next);
  jest.spyOn(next, 'put').mockImplementation(async (key, object) => {
    if (key === id) await app.attachments.purge(post, 'cover');
    await put(key, object);
  });
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ movedBlobs: 0, failed: 0 });
  expect(await keysOf(old)).toEqual([]);
  expect(await keysOf(next)).toEqual([]);
});

test('moves private files to a public storage only when told, and HTML as a download', async () => {
  const { app, next } = await appWith(undefined, new S3Storage({ ...(await s3.newBucket()), public: true }));
  const { id } = await app.blobs.create(text('page.html', '<!doctype html><html></html>'));
  await expect(app.blobs.migrate(MOVE)).rejects.toThrow('"old" is private and "next" is public');
  expect(await keysOf(next)).toEqual([]);
  await app.blobs.migrate({ ...MOVE, allowPublic: true });
  expect((await fetch(next.publicUrl!(id)!)).headers.get('content-disposition')).toBe('attachment');
});

test('fills a new mirror when both names are the same, and refuses other wrong names', async () => {
  const before = await newApp();
  const file = text();
  const { id } = await before.blobs.create(file);
  const same = { from: 'default', to: 'default' };
  await expect(before.blobs.migrate(same)).rejects.toThrow('has no mirror');
  await expect(before.blobs.migrate({ ...same, to: 's3' })).rejects.toThrow('No storage is named "s3"');

  const mirror = new MemoryStorage();
  const storage = new MirrorStorage({ primary: before.storage, mirrors: [mirror] });
  const { blobs } = await newApp({ databaseUrl: before.databaseUrl, options: { storage } });
  expect(await blobs.migrate(same)).toMatchObject({ mirroredObjects: 1, deletedObjects: 0 });
  expect(await bytesOf(mirror, id)).toEqual(file.data);
  expect(await bytesOf(before.storage, id)).toEqual(file.data);
});

test("outlasts the database's `transaction_timeout`", async () => {
  const { app, old } = await appWith();
  await app.blobs.create(text());
  const database = new URL(app.databaseUrl).pathname.slice(1);
  await app.sql(`alter database ${database} set transaction_timeout = '5s'`);
  const list = old.list.bind(old);
  jest.spyOn(old, 'list').mockImplementationOnce(async function* () {
    // Begun after the lock's transaction, so the timeout has passed for both when this one is ended.
    await expect(query(app.databaseUrl, 'select pg_sleep(100)')).rejects.toThrow('transaction timeout');
    yield* list();
  });
  expect(await app.blobs.migrate(MOVE)).toMatchObject({ deletedObjects: 1, failed: 0 });
});
