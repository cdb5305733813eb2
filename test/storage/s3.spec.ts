import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeEach, describe, expect, jest, test } from '@jest/globals';
import { S3Storage, type S3StorageOptions } from 'nestjs-activeblob/s3';
import { startFaultProxy } from '../support/fault-proxy.js';
import { startS3Server } from '../support/s3-server.js';
import { keysOf, MiB, objectOf } from './storage-helpers.js';

const s3 = await startS3Server();
const proxy = await startFaultProxy(s3.endpoint);
afterAll(() => Promise.all([proxy.close(), s3.close()]));
beforeEach(() => void (proxy.requests.length = 0));

const newStorage = async (options: Partial<S3StorageOptions> = {}) =>
  new S3Storage({ ...(await s3.newBucket()), endpoint: proxy.url, ...options });
const md5 = (data: Buffer) => createHash('md5').update(data).digest('base64');

describe('S3Storage', () => {
  describe('in a burst of writes', () => {
    /** Objects that record when they are opened, and give no bytes until their `release` is called. */
    function heldObjects(count: number) {
      const opened: number[] = [];
      const object = objectOf(Buffer.alloc(MiB));
      const objects = Array.from({ length: count }, (_, at) => {
        let release = () => {};
        const released = new Promise<void>((resolve) => (release = resolve));
        const open = () => (opened.push(at), released.then(() => object.open()));
        return { ...object, data: undefined, open, release };
      });
      return { objects, opened };
    }

    test('buffers eight at a time, and lets small ones pass', async () => {
      const [storage, { objects, opened }] = [await newStorage(), heldObjects(20)];
      const writes = Promise.all(objects.map((object, at) => storage.put(`key-${at}`, object)));
      await storage.put('small', objectOf(Buffer.alloc(10)));
      expect(opened).toHaveLength(8);
      for (const { release } of objects) release();
      await writes;
      expect(await keysOf(storage)).toHaveLength(21);
    });

    test('stuck ones hold up the rest only until the timeout', async () => {
      const [storage, { objects }] = [await newStorage({ timeout: 5 }), heldObjects(8)];
      const writes = objects.map((object, at) => storage.put(`key-${at}`, object));
      await storage.put('next', objectOf(Buffer.alloc(MiB)));
      expect(await keysOf(storage)).toEqual(['next']);
      // One at a time, so that a busy machine finishes each within the short timeout.
      for (const [at, { release }] of objects.entries()) {
        release();
        await writes[at];
      }
    });
  });

  test.each([10, 9 * MiB])('sends the upload options and checksums with %d bytes', async (size) => {
    const upload = {
      ACL: 'public-read',
      StorageClass: 'STANDARD_IA',
      ServerSideEncryption: 'AES256',
    } as const;
    const storage = await newStorage({ upload, cacheControl: 'max-age=60' });
    await storage.put('key', { ...objectOf(Buffer.alloc(size), 'text/html'), disposition: 'attachment' });
    expect(proxy.requests[0].headers).toMatchObject({
      'content-type': 'text/html',
      'content-disposition': 'attachment',
      'cache-control': 'max-age=60',
      'x-amz-acl': 'public-read',
      'x-amz-storage-class': 'STANDARD_IA',
      'x-amz-server-side-encryption': 'AES256',
    });
    const puts = proxy.requests.filter(({ method }) => method === 'PUT');
    expect(puts).toHaveLength(size > MiB ? 2 : 1);
    for (const { headers } of puts) {
      expect(headers['content-md5']).toBe(md5(Buffer.alloc(Number(headers['content-length']))));
    }
  });

  test('aborts a multipart upload whose source falls short, after its last part', async () => {
    const storage = await newStorage();
    const short = { ...objectOf(Buffer.alloc(17 * MiB)), size: 18 * MiB };
    await expect(storage.put('key', short)).rejects.toMatchObject({ code: 'storage_failed' });
    expect(proxy.requests.map(({ method }) => method)).toEqual(['POST', 'PUT', 'PUT', 'DELETE']);
  });

  test('lists only valid keys directly under its prefix', async () => {
    const options = await s3.newBucket();
    for (const Key of ['top', 'app/key', 'app/a.txt', 'app/deep/key', 'apple']) {
      await s3.client.send(new PutObjectCommand({ Bucket: options.bucket, Key, Body: 'x' }));
    }
    for (const prefix of ['app', 'app/', '/app/']) {
      expect(await keysOf(new S3Storage({ ...options, prefix }))).toEqual(['key']);
    }
    expect(await keysOf(new S3Storage(options))).toEqual(['apple', 'top']);
  });

  test('takes a missing bucket for a failure, not for a missing object', async () => {
    const storage = await newStorage({ bucket: 'no-such-bucket' });
    const calls = [storage.get('key'), storage.stat('key'), storage.put('key', objectOf('x'))];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject({ code: 'storage_failed' })));
    await expect(calls[2]).rejects.toThrow('NoSuchBucket');
  });

  test('signs the encryption of a direct upload, and gives it no ACL', async () => {
    const storage = await newStorage({ upload: { ACL: 'public-read', ServerSideEncryption: 'AES256' } });
    const checksum = { algorithm: 'md5', base64: md5(Buffer.from('x')) } as const;
    const declared = { expiresIn: 60, size: 1, contentType: 'text/html', checksum };
    const target = await storage.uploadTarget('staging-1', declared);
    expect(new URL(target.url).searchParams.get('X-Amz-SignedHeaders')).toBe(
      'content-disposition;content-length;content-md5;content-type;host;x-amz-server-side-encryption',
    );
    expect(target.headers).toMatchObject({ 'x-amz-server-side-encryption': 'AES256' });
    expect(JSON.stringify(target)).not.toContain('public-read');
  });

  test('refuses to sign for more than a week', async () => {
    const options = { expiresIn: 8 * 24 * 3600, contentType: 'text/plain', contentDisposition: 'inline' };
    await expect((await newStorage()).signedUrl('key', options)).rejects.toMatchObject({ code: 'misused' });
  });

  test('closes its own sockets, and leaves a ready client alone', async () => {
    const storage = await newStorage();
    await storage.put('key', objectOf('x'));
    const closed = new Promise((resolve) => proxy.requests[0].socket.once('close', resolve));
    const destroy = jest.spyOn(Object.getPrototypeOf(s3.client) as typeof s3.client, 'destroy');
    new S3Storage({ bucket: 'files', client: s3.client }).close();
    expect(destroy).not.toHaveBeenCalled();
    storage.close();
    expect(destroy).toHaveBeenCalledTimes(1);
    await closed;
  });

  test('keeps its secret key out of logs', async () => {
    const storage = await newStorage({ credentials: { accessKeyId: 'id', secretAccessKey: 'very-secret' } });
    expect(inspect(storage, { depth: null }) + JSON.stringify(storage)).not.toContain('very-secret');
  });
});
