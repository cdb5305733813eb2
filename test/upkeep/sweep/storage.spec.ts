import { randomUUID } from 'node:crypto';
import { chmod, mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, jest, test } from '@jest/globals';
import { FilesystemStorage, MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { bytesOf, keysOf } from '../../storage/storage-helpers.js';
import { useFolders } from '../../support/folders.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { uploadDirectly } from '../../uploads/direct/direct-client.js';
import { SECRET } from '../../support/app.js';
import { text } from '../../support/files.js';
import { savePost } from '../../support/posts.js';
import { ageFile, leaveStray, losingQueue } from '../upkeep-helpers.js';

const { newApp } = useFreshApps();
const newFolder = useFolders();
const newDisk = () => new FilesystemStorage({ path: newFolder() });

describe('objects without a row', () => {
  test('go after a day, whatever `olderThan` is, and only if the module wrote them', async () => {
    const app = await newApp();
    const { post } = await savePost(app, { files: [text(), text()] });
    const blobIds = post.files!.map(({ blob }) => blob.id);
    await ageFile(app.storage.localPath(blobIds[0]), 9);
    await leaveStray(app.storage, 1.1);
    const young = await leaveStray(app.storage, 0.9);
    const foreign = [
      await leaveStray(app.storage, 9, randomUUID()),
      await leaveStray(app.storage, 9, 'backup'),
    ];

    expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ strayObjects: 1 });
    expect(await keysOf(app.storage)).toEqual([...blobIds, young, ...foreign].sort());
    await app.blobs.sweep({ strayOlderThan: 3600 });
    expect(await keysOf(app.storage)).toEqual([...blobIds, ...foreign].sort());
  });

  test('are not those of another name for the same folder', async () => {
    const path = newFolder();
    const storage = { default: new FilesystemStorage({ path }), alias: new FilesystemStorage({ path }) };
    const app = await newApp({ options: { storage } });
    const blob = await app.blobs.create(text());
    await app.blobs.sweep({ strayOlderThan: 0, force: true });
    expect(await keysOf(storage.alias)).toEqual([blob.id]);
  });

  test('are not those of another app in the same folder, however few it has', async () => {
    const large = await newApp();
    const { storage } = large;
    const directUploads = { authorize: () => true };
    const small = await newApp({ options: { storage, directUploads, secret: 'the-secret-of-another-app' } });
    await savePost(large, { files: [text(), text(), text(), text()] });
    await savePost(small, { cover: text() });
    await uploadDirectly(small, text());
    const keys = await keysOf(storage);
    for (const key of keys) await ageFile(storage.localPath(key), 2);

    for (const { blobs } of [large, small]) {
      expect(await blobs.sweep({ force: true })).toMatchObject({ strayObjects: 0, failed: 0 });
    }
    expect(await keysOf(storage)).toEqual(keys);
  });

  test('go while the secret that they were made under is listed, and objects with a row stay anyway', async () => {
    const first = await newApp();
    const { storage, databaseUrl } = first;
    const { post } = await savePost(first, { files: [text(), text()] });
    await leaveStray(storage, 2);
    const sweepWith = async (secret: string[]) =>
      (await newApp({ databaseUrl, options: { storage, secret } })).blobs.sweep({ strayOlderThan: 0 });

    expect(await sweepWith(['the-next-secret'])).toMatchObject({ strayObjects: 0, failed: 0 });
    expect(await sweepWith(['the-next-secret', SECRET])).toMatchObject({ strayObjects: 1, failed: 0 });
    expect(await keysOf(storage)).toEqual(post.files!.map(({ blob }) => blob.id).sort());
  });

  test('go from mirrors too', async () => {
    const mirror = newDisk();
    const app = await newApp({
      options: { storage: new MirrorStorage({ primary: new MemoryStorage(), mirrors: [mirror] }) },
    });
    const blob = await app.blobs.create(text());
    await leaveStray(mirror, 2);
    await app.blobs.sweep();
    expect(await keysOf(mirror)).toEqual([blob.id]);
  });

  test('all stay when the database is empty or another one, unless forced', async () => {
    const { storage, blobs } = await newApp();
    for (let made = 0; made < 3; made++) await ageFile(storage.localPath((await blobs.create(text())).id), 2);
    const wrong = await newApp({ options: { storage } });
    await expect(wrong.blobs.sweep()).rejects.toThrow(
      /deleted nothing: 3 of 3 stored objects have no row.*--force/,
    );
    await wrong.blobs.create(text());
    await expect(wrong.blobs.sweep({ olderThan: 0 })).rejects.toMatchObject({ code: 'misconfigured' });
    expect(await keysOf(storage)).toHaveLength(4);

    expect(await wrong.blobs.sweep({ force: true })).toMatchObject({ strayObjects: 3 });
  });

  describe('that outnumber 20', () => {
    /** 30 files that the database knows and 21 that it does not, of these ages in days, and one of today. */
    async function appWithStrays(ageOfKnown: (at: number) => number, ageOfStray: (at: number) => number) {
      const app = await newApp();
      const { post } = await savePost(app, { files: Array.from({ length: 30 }, () => text()) });
      for (const [at, { blob }] of post.files!.entries())
        await ageFile(app.storage.localPath(blob.id), ageOfKnown(at));
      for (let at = 0; at < 21; at++) await leaveStray(app.storage, ageOfStray(at));
      await savePost(app, { cover: text() });
      return app;
    }

    test('stay if they are all that was stored for a time, as after the restore of an older database', async () => {
      const app = await appWithStrays(
        (at) => 30 + at,
        (at) => 2 + at,
      );
      expect(await app.blobs.sweep()).toMatchObject({
        strayObjects: 0,
        failures: [{ subject: 'storage "default"', message: expect.stringMatching(/^21 objects.*--force/) }],
      });
      expect(await keysOf(app.storage)).toHaveLength(52);
      expect(await app.blobs.sweep({ force: true })).toMatchObject({ strayObjects: 21, failed: 0 });
    });

    test.each([
      ['among', (at: number) => 2.5 + at],
      ['before', (at: number) => 40 + at],
    ])('go if they were stored %s those with a row', async (_, ageOfStray) => {
      const app = await appWithStrays((at) => 2 + at, ageOfStray);
      expect(await app.blobs.sweep()).toMatchObject({ strayObjects: 21, failed: 0 });
    });
  });

  test("stay in one storage that looks like another app's, while the rest is swept", async () => {
    const storage = { default: newDisk(), other: newDisk() };
    const app = await newApp({ options: { storage } });
    await savePost(app, { files: [text(), text(), text()] });
    await leaveStray(storage.default, 2);
    const theirs = await leaveStray(storage.other, 2);
    expect(await app.blobs.sweep()).toMatchObject({
      strayObjects: 1,
      failures: [{ subject: 'storage "other"' }],
    });
    expect(await keysOf(storage.other)).toEqual([theirs]);
  });
});

test('a storage that cannot be listed is reported, and the rest is swept', async () => {
  const app = await newApp();
  await app.blobs.create(text());
  jest.spyOn(app.storage, 'list').mockImplementation(() => {
    throw new Error('Access denied');
  });
  expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({
    purgedBlobs: 1,
    failures: [{ subject: 'storage "default"', message: 'Access denied' }],
  });
});

test("old spool files go, from tempDir and each storage's folder, and nothing else does", async () => {
  const tempDir = newFolder();
  const app = await newApp({ options: { tempDir } });
  await mkdir(app.storage.spoolDirectory);
  const leave = async (folder: string, name: string, days: number) => {
    await writeFile(join(folder, name), 'x');
    await ageFile(join(folder, name), days);
    return name;
  };
  await leave(app.storage.spoolDirectory, `activeblob-${randomUUID()}`, 2);
  await leave(tempDir, `activeblob-${randomUUID()}.png`, 2);
  const kept = [
    await leave(tempDir, `activeblob-${randomUUID()}`, 0.5),
    await leave(tempDir, 'activeblob-notes.txt', 2),
    await leave(tempDir, randomUUID(), 2),
  ];
  expect(await app.blobs.sweep({ dryRun: true })).toMatchObject({ spoolFiles: 2 });
  expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ spoolFiles: 2 });
  expect((await readdir(tempDir)).sort()).toEqual(kept.sort());
  expect(await app.files()).toEqual([]);
});

test("another user's spool file in a folder like /tmp is passed over", async () => {
  const tempDir = newFolder();
  await chmod(tempDir, 0o1777);
  const app = await newApp({ options: { tempDir } });
  const path = join(tempDir, `activeblob-${randomUUID()}`);
  await writeFile(path, 'x');
  await ageFile(path, 2);
  jest.spyOn(process, 'geteuid').mockReturnValue((await stat(path)).uid + 1);
  expect(await app.blobs.sweep()).toMatchObject({ spoolFiles: 0, failed: 0 });
});

describe('a mirror that missed a write', () => {
  async function missWrite(options = {}) {
    const mirror = new MemoryStorage();
    const storage = new MirrorStorage({ primary: new MemoryStorage(), mirrors: [mirror] });
    const app = await newApp({ options: { storage, ...options } });
    jest.spyOn(mirror, 'put').mockRejectedValueOnce(new Error('Down'));
    const file = text();
    return { app, mirror, file, blob: await app.blobs.create(file) };
  }

  test('is caught up by a job', async () => {
    const { app, mirror, file, blob } = await missWrite();
    await app.jobsDone();
    expect(await bytesOf(mirror, blob.id)).toEqual(file.data);
  });

  test('is caught up by the sweep, if that job is lost', async () => {
    const { app, mirror, file, blob } = await missWrite({ queue: losingQueue });
    expect(await app.blobs.sweep({ dryRun: true })).toMatchObject({ mirroredObjects: 1 });
    expect(await keysOf(mirror)).toEqual([]);
    expect(await app.blobs.sweep()).toMatchObject({ mirroredObjects: 1 });
    expect(await bytesOf(mirror, blob.id)).toEqual(file.data);
  });
});
