import { truncate } from 'node:fs/promises';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { useApp } from '../support/app.js';
import { binary, png, text } from '../support/files.js';
import { bodyOf, eventually } from '../support/http.js';
import { savePost } from '../support/posts.js';

const app = useApp();
afterEach(() => void jest.restoreAllMocks());

describe('ranges', () => {
  const digits = () => app.blobs.upload(text('a.txt', '0123456789'));

  test.each([
    ['bytes=0-1', 206, '01', 'bytes 0-1/10'],
    ['bytes=7-', 206, '789', 'bytes 7-9/10'],
    ['bytes=-2', 206, '89', 'bytes 8-9/10'],
    ['bytes=-99', 206, '0123456789', 'bytes 0-9/10'],
    ['bytes=8-99999999999999999999', 206, '89', 'bytes 8-9/10'],
    ['bytes=10-', 416, '', 'bytes */10'],
    ['bytes=-0', 416, '', 'bytes */10'],
    ['bytes=0-1, 4-5', 200, '0123456789', null],
    ['bytes=5-2', 200, '0123456789', null],
    ['lines=1-2', 200, '0123456789', null],
  ])('%s gives %d', async (range, status, body, contentRange) => {
    const response = await app.fetch((await digits()).url(), { headers: { range } });
    expect(response.status).toEqual(status);
    expect(await response.text()).toEqual(body);
    expect(response.headers.get('content-range')).toEqual(contentRange);
  });

  test.each([1000, 300_000])('any range of a file of %d bytes gives those bytes', async (size) => {
    const file = binary(size);
    const url = (await app.blobs.upload(file)).url();
    const property = fc.asyncProperty(fc.nat(size - 1), fc.nat(size * 2), async (start, length) => {
      const response = await app.fetch(url, { headers: { range: `bytes=${start}-${start + length}` } });
      expect(response.status).toBe(206);
      expect((await bodyOf(response)).equals(file.data.subarray(start, start + length + 1))).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('apply only while If-Range matches', async () => {
    const url = (await digits()).url();
    const etag = (await app.fetch(url)).headers.get('etag')!;
    const statusWith = async (ifRange: string) =>
      (await app.fetch(url, { headers: { range: 'bytes=0-1', 'if-range': ifRange } })).status;
    expect(await statusWith(etag)).toBe(206);
    for (const other of ['"other"', `W/${etag}`, new Date().toUTCString()])
      expect(await statusWith(other)).toBe(200);
  });
});

test('HEAD, 304 and 412 open no body', async () => {
  const url = (await app.blobs.upload(binary(300_000))).url();
  const reads = [jest.spyOn(app.storage, 'get'), jest.spyOn(app.storage, 'localPath')];
  const head = await app.fetch(url, { method: 'HEAD' });
  const etag = head.headers.get('etag');
  expect(head.status).toBe(200);
  expect(head.headers.get('content-length')).toBe('300000');
  expect(head.headers.get('accept-ranges')).toBe('bytes');
  expect((await app.fetch(url, { headers: { 'if-none-match': `"other", W/${etag}` } })).status).toBe(304);
  expect((await app.fetch(url, { headers: { 'if-match': '"other"' } })).status).toBe(412);
  for (const read of reads) expect(read).not.toHaveBeenCalled();
});

describe('headers', () => {
  const headersOf = async (url: string) => Object.fromEntries((await app.fetch(url)).headers);

  test('show an image inline, unless a download is asked for', async () => {
    const upload = await app.blobs.upload(await png(8, 8, 'é.png'));
    const inline = await headersOf(upload.url());
    expect(inline).toMatchObject({ 'content-type': 'image/png', 'x-content-type-options': 'nosniff' });
    expect(inline['content-disposition']).toMatch(/^inline; .*filename\*=UTF-8''%C3%A9\.png$/);
    expect(inline['content-security-policy']).toBeUndefined();
    const download = await headersOf(upload.url({ disposition: 'attachment', filename: '../b.png' }));
    expect(download['content-disposition']).toMatch(/^attachment; filename="?b\.png"?$/);
  });

  test.each([
    ['a.html', '<!doctype html><script>alert(1)</script>', 'text/html'],
    ['a.svg', '<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>', 'image/svg+xml'],
    ['a.xml', '<?xml version="1.0"?><a/>', 'application/xml'],
    ['a.js', 'alert(1)', 'application/octet-stream'],
  ])('make %s a sandboxed download, even if inline is asked for', async (filename, content, type) => {
    const upload = await app.blobs.upload(text(filename, content));
    expect(await headersOf(upload.url({ disposition: 'inline' }))).toMatchObject({
      'content-type': type,
      'content-disposition': expect.stringMatching(/^attachment/),
      'content-security-policy': expect.stringContaining('sandbox'),
      'x-content-type-options': 'nosniff',
    });
  });

  test('follow the renaming of an attachment, whatever the end of the URL says', async () => {
    const { em, post } = await savePost(app, { cover: text('old.txt') });
    const url = post.cover!.url().replace('old.txt', 'other.exe');
    post.cover!.filename = 'new\r\nname.txt';
    await em.flush();
    expect((await headersOf(url))['content-disposition']).toMatch(
      /^inline; filename="?new.{0,2}name\.txt"?$/,
    );
  });
});

describe('trouble', () => {
  test('60 aborted downloads close their sources, and the next one works', async () => {
    const file = binary(20_000_000);
    const url = (await app.blobs.upload(file)).url();
    const get = jest.spyOn(app.storage, 'get');
    for (let count = 0; count < 60; count++) await (await app.fetch(url)).body!.cancel();
    const sources = await Promise.all(
      get.mock.results.map(({ value }) => value as ReturnType<typeof app.storage.get>),
    );
    await eventually(() => expect(sources.filter((source) => source.closed)).toHaveLength(60));
    expect((await bodyOf(await app.fetch(url))).equals(file.data)).toBe(true);
  });

  test('missing bytes give a 404 that is logged and not cached, and a duplicate heals them', async () => {
    const file = text();
    const upload = await app.blobs.upload(file);
    await app.storage.delete(upload.blob.id);
    const response = await app.fetch(upload.url());
    expect(response.status).toBe(404);
    expect(response.headers.get('cache-control')).toBeNull();
    expect(app.logs.join()).toContain(upload.blob.id);

    await app.blobs.create(file);
    expect(await bodyOf(await app.fetch(upload.url()))).toEqual(file.data);
  });

  test.each([1000, 300_000])(
    'a file of %d bytes that has lost its end is never sent as whole',
    async (size) => {
      const upload = await app.blobs.upload(binary(size));
      await truncate(app.storage.localPath(upload.blob.id), size - 1);
      await expect(app.fetch(upload.url()).then(bodyOf)).rejects.toThrow();
      await expect(app.blobs.download(upload)).rejects.toMatchObject({ code: 'storage_failed' });
    },
  );

  test('a storage that fails gives a 503 without its details', async () => {
    const upload = await app.blobs.upload(binary(300_000));
    jest.spyOn(app.storage, 'get').mockRejectedValue(new Error('internal-host is down'));
    const response = await app.fetch(upload.url());
    expect(response.status).toBe(503);
    expect(await response.text()).not.toContain('internal-host');
    expect(app.logs.join()).toContain('internal-host is down');
  });
});
