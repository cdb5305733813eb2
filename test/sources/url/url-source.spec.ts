import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { noise } from '../../file-types/fixtures.js';
import { endless, redirectTo, useOrigins } from '../origin.js';
import { useBlobs } from '../use-blobs.js';

const serve = useOrigins();
const blobs = useBlobs({ urlSources: { allow: ['127.0.0.1'] } });
const FILE = noise(3_000_000);

test.each([
  ['identity', FILE],
  ['UTF-8', FILE],
  ['gzip', gzipSync(FILE)],
  ['deflate', deflateSync(FILE)],
  ['br', brotliCompressSync(FILE)],
])('a body with the encoding %s is stored decoded', async (encoding, body) => {
  const { url } = await serve((_request, response) =>
    response.setHeader('content-encoding', encoding).end(body),
  );
  expect(FILE.equals(await blobs.roundTrip({ url: new URL(url) }))).toBe(true);
});

test.each([301, 302, 303, 307, 308])('a relative redirect with status %i is followed', async (status) => {
  const { url } = await serve((request, response) => {
    if (request.url === '/a/b/c') redirectTo('../d%20e.txt?f=g', status)(request, response);
    else response.end(request.url);
  });
  const upload = await blobs.upload({ url: `${url}/a/b/c` });
  expect(upload.filename).toBe('d e.txt');
  expect(String(await blobs.download(upload))).toBe('/a/d%20e.txt?f=g');
});

test("a redirect's own body is not waited for", async () => {
  const target = await serve((_request, response) => response.end('file'));
  const { url } = await serve(endless(Buffer.alloc(1000), { location: target.url }, 302));
  expect(String(await blobs.roundTrip({ url }))).toBe('file');
});

test.each([
  ['/r%C3%A9sum%C3%A9.txt?token=1', '', 'résumé.txt'],
  ['/100%.txt', '', '100%.txt'],
  ['/', '', 'file.txt'],
  ['/get', 'attachment; filename="a b.txt"', 'a b.txt'],
  ['/get', `attachment; filename="_.txt"; filename*=UTF-8''%E6%97%A5.txt`, '日.txt'],
  ['/get', `attachment; filename="${Buffer.from('日本.txt').toString('latin1')}"`, '日本.txt'],
  ['/get', 'attachment; filename="caf\xe9.txt"', 'café.txt'],
  ['/get', 'filename=a b.txt;', 'a b.txt'],
  ['/get', `attachment; filename*=UTF-8''%E6%97%A5(1).txt;`, '日(1).txt'],
  ['/get', 'attachment; filename="../../a.txt"', 'a.txt'],
  ['/get', 'inline', 'get'],
])('%s with the disposition %j is named %s', async (path, disposition, filename) => {
  const { url } = await serve(({ socket }) => {
    socket.end(`HTTP/1.1 200 OK\r\nContent-Disposition: ${disposition}\r\n\r\ntext`, 'latin1');
  });
  expect(await blobs.upload({ url: url + path })).toMatchObject({ filename });
});

test("the server's type is only a hint, and the source's own options come first", async () => {
  const { url } = await serve((request, response) =>
    response.setHeader('content-type', request.url!.slice(1)).end('a,b'),
  );
  expect(await blobs.upload({ url: `${url}/text/csv` })).toMatchObject({ contentType: 'text/csv' });
  expect(await blobs.upload({ url: `${url}/image/png` })).toMatchObject({ contentType: 'text/plain' });
  expect(
    await blobs.upload({ url: `${url}/text/csv`, filename: 'b', contentType: 'text/markdown' }),
  ).toMatchObject({
    filename: 'b',
    contentType: 'text/markdown',
  });
});

test('a whole response counts, whatever the server sends after it', async () => {
  const { url } = await serve(({ socket }) =>
    socket.end('HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nfile junk'),
  );
  expect(String(await blobs.roundTrip({ url }))).toBe('file');
});
