import { randomBytes } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { describe, expect, jest, test } from '@jest/globals';
import { FilesystemStorage, MirrorStorage } from 'nestjs-activeblob';
import { bytesOf } from '../storage/storage-helpers.js';
import { text } from '../support/files.js';
import { useFolders } from '../support/folders.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { savePost } from '../support/posts.js';
import { snapshot, write } from './upkeep-helpers.js';

const { newApp } = useFreshApps();
const newFolder = useFolders();

test('finds missing, corrupt and cut bytes, and a duplicate then heals them', async () => {
  const app = await newApp();
  const files = ['missing', 'corrupt', 'cut', 'whole', ''].map((content) => text('a.txt', content));
  const [missing, corrupt, cut] = await Promise.all(files.map((file) => app.blobs.create(file)));
  await app.storage.delete(missing.id);
  await write(app.storage, corrupt.id, 'CORRUPT');
  await write(app.storage, cut.id, 'cu');

  const before = await snapshot(app);
  expect(await app.blobs.verify({ dryRun: true })).toMatchObject({ damagedBlobs: 3 });
  expect(await snapshot(app)).toEqual(before);

  const report = await app.blobs.verify();
  expect(report).toMatchObject({ checkedBlobs: 5, checkedBytes: 22, damagedBlobs: 3, failed: 3 });
  expect(report.failures).toContainEqual({
    subject: `blob ${missing.id}`,
    message: expect.stringContaining('missing'),
  });
  expect(report.failures).toContainEqual({
    subject: `blob ${corrupt.id}`,
    message: expect.stringContaining('corrupt'),
  });

  for (const file of files) await app.blobs.create(file);
  expect(await app.blobs.verify()).toMatchObject({ checkedBlobs: 5, failed: 0 });
});

test('clears the mark of a blob whose bytes were put back', async () => {
  const app = await newApp();
  const blob = await app.blobs.create(text('a.txt', 'bytes'));
  await app.storage.delete(blob.id);
  await app.blobs.verify();
  expect(await app.blobs.stats()).toMatchObject({ damagedBlobs: 1 });
  await write(app.storage, blob.id, 'bytes');
  await app.blobs.verify();
  expect(await app.blobs.stats()).toMatchObject({ damagedBlobs: 0 });
});

test('takes neither an outage nor a purge for damage', async () => {
  const app = await newApp();
  const { post } = await savePost(app, { cover: text() });
  const get = app.storage.get.bind(app.storage);
  const spy = jest.spyOn(app.storage, 'get').mockRejectedValueOnce(new Error('Timed out'));
  expect(await app.blobs.verify()).toMatchObject({ damagedBlobs: 0, failures: [{ message: 'Timed out' }] });
  expect(await app.blobs.stats()).toMatchObject({ damagedBlobs: 0 });

  spy.mockImplementationOnce((key) => app.attachments.purge(post, 'cover').then(() => get(key)));
  expect(await app.blobs.verify()).toMatchObject({ damagedBlobs: 0, failed: 0 });
});

describe('with mirrors', () => {
  async function mirroredBlob() {
    const places = [0, 1, 2].map(() => new FilesystemStorage({ path: newFolder() }));
    const [primary, ...mirrors] = places;
    const app = await newApp({ options: { storage: new MirrorStorage({ primary, mirrors }) } });
    const data = randomBytes(600_000);
    const { id } = await app.blobs.create({ data });
    const whole = () => Promise.all(places.map(async (place) => data.equals(await bytesOf(place, id))));
    return {
      app,
      places,
      id,
      whole,
      corrupt: (at: number) => write(places[at], id, randomBytes(data.length)),
    };
  }

  test('repairs the primary and a mirror from the one good copy, into files of their own', async () => {
    const { app, places, id, whole, corrupt } = await mirroredBlob();
    await Promise.all([corrupt(0), corrupt(1)]);
    expect(await app.blobs.verify({ dryRun: true })).toMatchObject({ repairedBlobs: 1 });
    expect(await whole()).toEqual([false, false, true]);

    expect(await app.blobs.verify()).toMatchObject({ repairedBlobs: 1, damagedBlobs: 0, failed: 0 });
    expect(await whole()).toEqual([true, true, true]);
    expect((await stat(places[0].localPath(id))).nlink).toBe(1);
    expect(await app.blobs.stats()).toMatchObject({ damagedBlobs: 0 });
  });

  test.each([0, 1])('sees and replaces a missing copy in place %i', async (at) => {
    const { app, places, id, whole } = await mirroredBlob();
    await places[at].delete(id);
    expect(await app.blobs.verify()).toMatchObject({ repairedBlobs: 1 });
    expect(await whole()).toEqual([true, true, true]);
  });

  test('never copies bad bytes', async () => {
    const { app, places, id, corrupt } = await mirroredBlob();
    await Promise.all([corrupt(0), places[1].delete(id), corrupt(2)]);
    expect(await app.blobs.sweep()).toMatchObject({ mirroredObjects: 0, failed: 1 });
    expect(await app.blobs.verify()).toMatchObject({ repairedBlobs: 0, damagedBlobs: 1 });
    expect(await places[1].stat(id)).toBeNull();
  });
});

test('stats count blobs, bytes and what deduplication saves, for each storage', async () => {
  const storage = {
    default: new FilesystemStorage({ path: newFolder() }),
    cold: new FilesystemStorage({ path: newFolder() }),
  };
  const app = await newApp({ options: { storage } });
  expect(await app.blobs.stats()).toMatchObject({ blobs: 0, bytes: 0, savedBytes: 0, storages: {} });
  for (let posts = 0; posts < 3; posts++) await savePost(app, { cover: text('a.txt', '0123456789') });
  await app.blobs.create({ ...text('b.txt', 'abc'), storage: 'cold' });
  expect(await app.blobs.stats()).toMatchObject({
    ...{ blobs: 2, bytes: 13, attachments: 3, savedBytes: 20, unattachedBlobs: 1, variants: 0 },
    storages: {
      default: { blobs: 1, bytes: 10, savedBytes: 20 },
      cold: { blobs: 1, bytes: 3, savedBytes: 0 },
    },
  });
});
