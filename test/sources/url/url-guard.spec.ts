import { describe, expect, test } from '@jest/globals';
import { redirectTo, resolver, useOrigins } from '../origin.js';
import { useBlobs } from '../use-blobs.js';

/** A second loopback address: Linux has all of 127/8, others only the first. */
const INNER = process.platform === 'linux' ? '127.0.0.2' : '::1';
const FORBIDDEN = { code: 'url_forbidden' };
const serve = useOrigins();

describe('by default', () => {
  const blobs = useBlobs({ urlSources: { lookup: resolver({ 'files.test': () => ['127.0.0.1'] }) } });

  test.each([
    'http://127.0.0.1',
    'https://127.0.0.1',
    'http://2130706433',
    'http://0x7f.1',
    'http://[::ffff:127.0.0.1]',
    'http://files.test',
    'https://files.test',
  ])('%s is refused without a connection', async (start) => {
    const { port, sockets } = await serve((_request, response) => response.end('secret'));
    await expect(blobs.upload({ url: `${start}:${port}/` })).rejects.toMatchObject(FORBIDDEN);
    expect(sockets).toEqual([]);
  });

  test('the refusal does not tell what a name resolves to', async () => {
    const { port } = await serve((_request, response) => response.end('secret'));
    await expect(blobs.upload({ url: `http://files.test:${port}/` })).rejects.toMatchObject({
      message: expect.not.stringContaining('127.'),
    });
  });

  test('a file URL is refused', async () => {
    await expect(blobs.upload({ url: import.meta.url })).rejects.toMatchObject(FORBIDDEN);
  });
});

describe('with one address allowed', () => {
  const answers = ['127.0.0.1', INNER];
  const lookup = resolver({
    'inner.test': () => [INNER],
    'both.test': () => [INNER, '127.0.0.1'],
    'rebinding.test': () => answers.splice(0, 1),
  });
  const blobs = useBlobs({ urlSources: { allow: ['127.0.0.1'], lookup } });
  const serveInner = (port?: number) => serve((_request, response) => response.end('secret'), INNER, port);

  test('a redirect to another is refused, by number or by name', async () => {
    const inner = await serveInner();
    for (const location of [inner.url, `http://inner.test:${inner.port}/`, import.meta.url]) {
      const { url } = await serve(redirectTo(location));
      await expect(blobs.upload({ url })).rejects.toMatchObject(FORBIDDEN);
    }
    expect(inner.sockets).toEqual([]);
  });

  test('a name with both is reached at the allowed one', async () => {
    const { port } = await serve((_request, response) => response.end('public'));
    const inner = await serveInner(port);
    expect(String(await blobs.roundTrip({ url: `http://both.test:${port}/` }))).toBe('public');
    expect(inner.sockets).toEqual([]);
  });

  test('a name that changes its address between hops is checked again', async () => {
    const { port, requests } = await serve(redirectTo('/next'));
    const inner = await serveInner(port);
    await expect(blobs.upload({ url: `http://rebinding.test:${port}/` })).rejects.toMatchObject(FORBIDDEN);
    expect(requests).toHaveLength(1);
    expect(inner.sockets).toEqual([]);
  });

  test('credentials follow a redirect within the origin, and not beyond it', async () => {
    const other = await serve((_request, response) => response.end('file'));
    const first = await serve((request, response) =>
      redirectTo(request.url === '/' ? `${first.url}/next` : other.url)(request, response),
    );
    const headers = { Cookie: 'a=b', 'X-Api-Key': 'key', 'User-Agent': 'shop' };
    await blobs.upload({ url: first.url.replace('//', '//user:pass@'), headers });

    const credentials = { authorization: `Basic ${btoa('user:pass')}`, cookie: 'a=b', 'x-api-key': 'key' };
    expect(first.requests).toMatchObject([credentials, credentials]);
    expect(other.requests).toMatchObject([{ 'user-agent': 'shop' }]);
    expect(Object.keys(other.requests[0]).filter((name) => name in credentials)).toEqual([]);
  });
});
