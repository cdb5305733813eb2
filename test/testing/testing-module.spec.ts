import { readdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describe, expect, jest, test } from '@jest/globals';
import { FilesystemStorage, MemoryStorage } from 'nestjs-activeblob';
import { ActiveBlobTestingModule, TestBlobs } from 'nestjs-activeblob/testing';
import { createApp, useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';

describe.each(['memory', 'disk'] as const)('on %s', (storage) => {
  const real = { main: new MemoryStorage(), archive: new MemoryStorage() };
  const queue = { start: jest.fn<() => void>(), enqueue: jest.fn<() => void>(), stop: jest.fn<() => void>() };
  const app = useApp({
    options: { storage: real, defaultStorage: 'main', queue, routes: { prefix: 'files' } },
    imports: [ActiveBlobTestingModule.forRoot({ storage })],
  });

  test("the app's storages are replaced by name, and its other options stay", async () => {
    const testBlobs = app.app.get(TestBlobs);
    const upload = await testBlobs.fixture(new URL('../../package.json', import.meta.url), {
      storage: 'archive',
    });
    expect(upload.filename).toBe('package.json');
    expect(upload.url().split('/')[1]).toBe('files');
    expect(await (await app.fetch(upload.url())).json()).toMatchObject({ name: 'nestjs-activeblob' });
    expect(await testBlobs.storedKeys('archive')).toEqual([upload.blob.id]);
    expect(await testBlobs.storedKeys()).toEqual([]);
    expect(await real.archive.stat(upload.blob.id)).toBeNull();
  });

  test('jobs can be awaited', async () => {
    const testBlobs = app.app.get(TestBlobs);
    const { post } = await savePost(app, { cover: text() });
    expect(await testBlobs.storedKeys()).toEqual([post.cover!.blob.id]);
    await app.attachments.purgeLater(post, 'cover');
    await testBlobs.jobsDone();
    expect(await testBlobs.storedKeys()).toEqual([]);
    expect(queue.start).not.toHaveBeenCalled();
  });
});

test('the temporary folder goes when the app closes', async () => {
  const put = jest.spyOn(FilesystemStorage.prototype, 'put');
  const app = await createApp({ imports: [ActiveBlobTestingModule.forRoot({ storage: 'disk' })] });
  await app.blobs.create(text());
  const folder = dirname((put.mock.contexts[0] as FilesystemStorage).spoolDirectory);
  expect(await readdir(folder)).not.toEqual([]);
  await app.close();
  await expect(readdir(folder)).rejects.toMatchObject({ code: 'ENOENT' });
});
