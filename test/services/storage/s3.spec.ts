import { setTimeout as sleep } from 'node:timers/promises';
import { ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { describe, expect, test } from '@jest/globals';
import { S3Storage } from 'nestjs-activeblob/s3';
import { keysOf, MiB, objectOf, textOf } from '../../storage/storage-helpers.js';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { ceph, newS3Storage } from '../support/buckets.js';
import { asText, declaring, preflight, put, statusOf } from '../support/direct-put.js';

describe('S3Storage on Ceph', () => {
  test('signs a URL for one object, one type and a short time', async () => {
    const storage = await newS3Storage();
    await storage.put('key', objectOf('secret'));
    const url = await storage.signedUrl('key', asText);
    expect(await statusOf(url)).toBe(200);
    expect(await statusOf(url.replace('text%2Fplain', 'text%2Fhtml'))).toBe(403);
    expect(await statusOf(url.split('?')[0])).toBe(403);
    const brief = await storage.signedUrl('key', { ...asText, expiresIn: 1 });
    await sleep(2100);
    expect(await statusOf(brief)).toBe(403);
  });

  test('refuses a direct upload of another length, type, disposition or checksum', async () => {
    const storage = await newS3Storage();
    const target = await storage.uploadTarget('staging-1', declaring('right'));
    const { checksum } = declaring('wrong');
    expect(await put(target, 'wrong')).toBe(400);
    expect(await put(target, 'wrong', { 'Content-MD5': checksum.base64 })).toBe(403);
    expect(await put(target, 'right', { 'Content-Type': 'image/png' })).toBe(403);
    expect(await put(target, 'right', { 'Content-Disposition': 'inline' })).toBe(403);
    const bySha256 = await storage.uploadTarget('staging-2', declaring('right', 'sha256'));
    expect(await put(bySha256, 'right and more')).toBe(403);
    expect(await keysOf(storage)).toEqual([]);
    expect(await put(target, 'right')).toBe(200);
  });

  test('publishes objects under a public ACL, but not staged uploads', async () => {
    const storage = await newS3Storage({ public: true, prefix: 'a b', upload: { ACL: 'public-read' } });
    await storage.put('key', { ...objectOf('<p>', 'text/html'), disposition: 'attachment' });
    const response = await fetch(storage.publicUrl('key')!);
    expect(await response.text()).toBe('<p>');
    expect(response.headers.get('Content-Disposition')).toBe('attachment');

    expect(await put(await storage.uploadTarget('staging-1', declaring('<p>')), '<p>')).toBe(200);
    expect(await statusOf(storage.publicUrl('staging-1')!)).toBe(403);
  });

  test('signs working URLs for a ready client, at the public endpoint', async () => {
    const proxy = await startFaultProxy(ceph.endpoint);
    const { bucket } = await ceph.newBucket();
    const storage = new S3Storage({ bucket, client: ceph.client, publicEndpoint: proxy.url });
    try {
      expect(await put(await storage.uploadTarget('key', declaring('hello')), 'hello')).toBe(200);
      expect(await statusOf(await storage.signedUrl('key', asText))).toBe(200);
      expect(await textOf(storage, 'key')).toBe('hello');
      expect(proxy.requests.map(({ method }) => method)).toEqual(['PUT', 'GET']);
    } finally {
      await proxy.close();
    }
  });

  test('passes a preflight with the documented CORS rule', async () => {
    const storage = await newS3Storage({}, 'https://app.test');
    const target = await storage.uploadTarget('staging-1', declaring('x', 'sha256'));
    expect(await preflight(target, 'https://app.test')).toBe('https://app.test');
    expect(await preflight(target, 'https://other.test')).toBeNull();
  });

  test.each([1000, 17 * MiB])('keeps nothing of %d bytes damaged on the way', async (size) => {
    const proxy = await startFaultProxy(ceph.endpoint);
    const options = await ceph.newBucket();
    const storage = new S3Storage({ ...options, endpoint: proxy.url });
    proxy.fault = ({ method }) => (method === 'PUT' ? 'corrupt' : undefined);
    try {
      await expect(storage.put('key', objectOf(Buffer.alloc(size)))).rejects.toMatchObject({
        code: 'storage_failed',
        cause: { name: expect.stringMatching(/BadDigest|SHA256Mismatch/) },
      });
      expect(await keysOf(storage)).toEqual([]);
    } finally {
      await proxy.close();
    }
    const open = await ceph.client.send(new ListMultipartUploadsCommand({ Bucket: options.bucket }));
    expect(open.Uploads ?? []).toEqual([]);
  });

  test.each([
    ['a missing bucket', { bucket: 'no-such-bucket' }],
    ['wrong keys', { credentials: { accessKeyId: 'wrong', secretAccessKey: 'wrong' } }],
  ])('takes %s for a failure, not for a missing object', async (_name, options) => {
    const storage = await newS3Storage(options);
    const calls = [storage.get('key'), storage.stat('key'), storage.delete('key'), keysOf(storage)];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject({ code: 'storage_failed' })));
  });
});
