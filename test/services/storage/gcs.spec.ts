import { createHash, createPublicKey, randomUUID, verify } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, test } from '@jest/globals';
import { GcsStorage } from 'nestjs-activeblob/gcs';
import { keysOf, MiB, objectOf, textOf } from '../../storage/storage-helpers.js';
import { gcsEndpoint, gcsKey, newGcsClient, newGcsStorage } from '../support/buckets.js';
import { asText, declaring } from '../support/direct-put.js';

const connection = { projectId: 'demo-test', credentials: gcsKey, endpoint: gcsEndpoint };
const fromKey = (options = {}) =>
  new GcsStorage({ ...connection, bucket: `test-${randomUUID()}`, ...options });

describe('GcsStorage on the emulator', () => {
  test.each([10, 9 * MiB])('stores %d bytes with their headers', async (size) => {
    const bucket = `test-${randomUUID()}`;
    const storage = newGcsStorage({ bucket, cacheControl: 'max-age=60' });
    await storage.put('key', { ...objectOf(Buffer.alloc(size), 'text/html'), disposition: 'attachment' });
    const [metadata] = await newGcsClient().bucket(bucket).file('key').getMetadata();
    expect(metadata).toMatchObject({
      contentType: 'text/html',
      contentDisposition: 'attachment',
      cacheControl: 'max-age=60',
    });
  });

  test('works from a key object, and serves a public URL', async () => {
    const storage = fromKey({ public: true });
    await storage.put('key', objectOf('hello'));
    expect(await textOf(storage, 'key')).toBe('hello');
    expect(await (await fetch(storage.publicUrl('key')!)).text()).toBe('hello');
  });

  test("stores a file that contains the SDK's own multipart boundary", async () => {
    const log = 'A logged request:\r\n--===============storage_multipart_boundary==\r\nand the rest';
    const storage = newGcsStorage();
    await storage.put('key', objectOf(log));
    expect(await textOf(storage, 'key')).toBe(log);
  });

  test('lists only its own keys', async () => {
    const bucket = `test-${randomUUID()}`;
    for (const name of ['top', 'app/key', 'app/a.txt', 'app/deep/key', 'apple']) {
      await newGcsClient().bucket(bucket).file(name).save('x', { resumable: false });
    }
    expect(await keysOf(newGcsStorage({ bucket, prefix: 'app' }))).toEqual(['key']);
    expect(await keysOf(newGcsStorage({ bucket }))).toEqual(['apple', 'top']);
  });
});

describe('GcsStorage, where the emulator checks nothing', () => {
  test('takes a missing bucket for a failure, not for a missing object', async () => {
    const error = { code: 404, message: 'The specified bucket does not exist.' };
    const server = createServer((_request, response) =>
      response.writeHead(404).end(JSON.stringify({ error })),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const storage = newGcsStorage({ endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
    const results = await Promise.allSettled([
      storage.get('key'),
      storage.stat('key'),
      storage.delete('key'),
    ]);
    server.close().closeAllConnections();
    expect(results).toMatchObject(Array(3).fill({ reason: { code: 'storage_failed' } }));
  });

  test('signs the type and filename into a URL', async () => {
    const contentDisposition = `attachment; filename="it's (1) +&.png"; filename*=UTF-8''%C3%A9.png`;
    const url = new URL(await fromKey().signedUrl('key', { ...asText, contentDisposition }));
    expect(Object.fromEntries(url.searchParams)).toMatchObject({
      'X-Goog-Expires': '300',
      'response-content-type': 'text/plain',
      'response-content-disposition': contentDisposition,
    });
    expect(isSigned('GET', url, {})).toBe(true);
  });

  test('signs the length, type, disposition and checksum into an upload target', async () => {
    const declared = declaring('right');
    const { url, headers } = await fromKey().uploadTarget('staging-1', declared);
    expect(headers).toEqual({
      'Content-Type': 'text/html',
      'Content-Disposition': 'attachment',
      'Content-MD5': declared.checksum.base64,
      'x-goog-content-length-range': '5,5',
    });
    expect(isSigned('PUT', new URL(url), headers)).toBe(true);
    for (const name of Object.keys(headers)) {
      expect(isSigned('PUT', new URL(url), { ...headers, [name]: 'other' })).toBe(false);
    }
  });
});

/** Checks a V4 signature against the request that a client would send. */
function isSigned(method: string, url: URL, sent: Record<string, string>) {
  const { 'X-Goog-Signature': signature, ...query } = Object.fromEntries(url.searchParams);
  const encode = (text: string) =>
    encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
  const headers = new Headers({ ...sent, host: url.hostname });
  const signed = query['X-Goog-SignedHeaders'];
  const pairs = Object.keys(query).map((name) => `${encode(name)}=${encode(query[name])}`);
  const lines = signed.split(';').map((name) => `${name}:${headers.get(name)}\n`);
  const request = [method, url.pathname, pairs.sort().join('&'), lines.join(''), signed, 'UNSIGNED-PAYLOAD'];
  const scope = query['X-Goog-Credential'].replace(/^[^/]+\//, '');
  const digest = createHash('sha256').update(request.join('\n')).digest('hex');
  const message = Buffer.from(['GOOG4-RSA-SHA256', query['X-Goog-Date'], scope, digest].join('\n'));
  return verify('sha256', message, createPublicKey(gcsKey.private_key), Buffer.from(signature, 'hex'));
}
