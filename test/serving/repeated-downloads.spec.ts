import { truncate, writeFile } from 'node:fs/promises';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import pg from 'pg';
import { BriefCache } from '#lib/common/brief-cache.js';
import { LocalDisks } from '#lib/storage/local-disks.js';
import { useApp } from '../support/app.js';
import { binary, png } from '../support/files.js';
import { bodyOf } from '../support/http.js';
import { savePost } from '../support/posts.js';

const app = useApp();
const download = (url: string) => bodyOf(app.fetch(url));
afterEach(() => void jest.restoreAllMocks());

describe.each([
  ['a local disk', true],
  ['a network filesystem', false],
])('a file on %s that has just been sent', (_name, isLocal) => {
  async function sentFile() {
    jest.spyOn(LocalDisks.prototype, 'has').mockResolvedValue(isLocal);
    const file = binary();
    const upload = await app.blobs.upload(file);
    expect(await download(upload.url())).toEqual(file.data);
    return { file, url: upload.url(), key: upload.blob.id };
  }

  test('gives a 404 once its bytes are gone', async () => {
    const { url, key } = await sentFile();
    await app.storage.delete(key);
    expect((await app.fetch(url)).status).toBe(404);
  });

  test('is not sent as whole once it has lost its end', async () => {
    const { url, key } = await sentFile();
    await truncate(app.storage.localPath(key), 999);
    await expect(download(url)).rejects.toThrow();
  });
});

test('wrong bytes that were sent are not sent again after a repair', async () => {
  const [file, wrong] = [binary(), binary()];
  const upload = await app.blobs.upload(file);
  await writeFile(app.storage.localPath(upload.blob.id), wrong.data);
  expect(await download(upload.url())).toEqual(wrong.data);
  await app.sql(`update active_blob_blobs set damaged = true where id = '${upload.blob.id}'`);
  await app.blobs.create(file);
  expect(await download(upload.url())).toEqual(file.data);
});

test('a URL that has just worked still expires', async () => {
  const url = (await app.blobs.upload(binary())).url({ expiresIn: 10 });
  expect((await app.fetch(url)).status).toBe(200);
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 11_000);
  expect((await app.fetch(url)).status).toBe(404);
});

describe('a variant that has just been sent', () => {
  async function sentVariant() {
    const { post } = await savePost(app, { files: [await png()] });
    const attachment = post.files![0];
    const url = attachment.variant({ resizeToLimit: [8, 8] }).url();
    const response = await app.fetch(url);
    const bytes = await bodyOf(response);
    return { attachment, url, bytes, key: JSON.parse(response.headers.get('etag')!) as string };
  }

  test('takes one statement', async () => {
    const { url, bytes } = await sentVariant();
    const query = jest.spyOn(pg.Pool.prototype, 'query');
    expect(await download(url)).toEqual(bytes);
    expect(query).toHaveBeenCalledTimes(1);
  });

  test('ends with its attachment, also if another process removes that', async () => {
    const { attachment, url } = await sentVariant();
    await app.sql(`delete from active_blob_attachments where id = '${attachment.id}'`);
    expect((await app.fetch(url)).status).toBe(404);
  });

  test('is made again once its bytes are gone', async () => {
    const { url, key } = await sentVariant();
    await app.storage.delete(key);
    const response = await app.fetch(url);
    expect(response.status).toBe(200);
    expect(response.headers.get('etag')).not.toContain(key);
  });
});

test('a cache takes nothing beyond its size, and starts empty after 30 seconds', () => {
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  const cache = new BriefCache<string>(10);
  expect(cache.get('a')).toBeUndefined();
  cache.set('a', 'first', 6);
  cache.set('b', 'second', 6);
  expect(cache.get('a')).toBe('first');
  expect(cache.get('b')).toBeUndefined();

  now.mockReturnValue(30_000);
  expect(cache.get('a')).toBeUndefined();
  cache.set('b', 'second', 6);
  expect(cache.get('b')).toBe('second');
});
