import { createPublicKey, randomUUID, verify } from 'node:crypto';
import { afterEach, describe, expect, test } from '@jest/globals';
import type { BlobStorage } from 'nestjs-activeblob';
import { GcsStorage } from 'nestjs-activeblob/gcs';
import { bytesOf, keysOf, MiB, objectOf, textOf } from '../../storage/storage-helpers.js';
import { type FaultProxy, startFaultProxy } from '../../support/fault-proxy.js';
import {
  azureAccount,
  ceph,
  gcsEndpoint,
  gcsKey,
  newAzureStorage,
  newGcsStorage,
  newS3Storage,
  setting,
} from '../support/buckets.js';

let proxy: FaultProxy;
afterEach(() => proxy.close());

/** Makes each kind of call, and returns the `Authorization` header of each request. */
async function authorizationsSentBy(storage: BlobStorage) {
  await storage.put('small', objectOf('hello'));
  await storage.put('large', objectOf(Buffer.alloc(9 * MiB)));
  expect(await textOf(storage, 'small')).toBe('hello');
  expect((await bytesOf(storage, 'large')).length).toBe(9 * MiB);
  expect(await storage.stat('small')).toMatchObject({ size: 5 });
  await storage.delete('large');
  expect(await keysOf(storage)).toEqual(['small']);
  await storage.close?.();
  expect(proxy.requests.length).toBeGreaterThanOrEqual(7);
  return proxy.requests.map(({ headers }) => headers.authorization);
}

test('S3Storage signs each request with its key', async () => {
  proxy = await startFaultProxy(ceph.endpoint);
  for (const header of await authorizationsSentBy(await newS3Storage({ endpoint: proxy.url }))) {
    expect(header).toContain(`AWS4-HMAC-SHA256 Credential=${setting('TEST_S3_ACCESS_KEY_ID')}/`);
  }
});

test('AzureStorage signs each request with its key', async () => {
  proxy = await startFaultProxy(azureAccount.endpoint);
  const storage = await newAzureStorage({ endpoint: `${proxy.url}/${azureAccount.accountName}` });
  for (const header of await authorizationsSentBy(storage)) {
    expect(header).toContain(`SharedKey ${azureAccount.accountName}:`);
  }
});

describe('GcsStorage', () => {
  // The emulator checks no token.
  test("sends a token of its client's key with each request", async () => {
    proxy = await startFaultProxy(gcsEndpoint);
    for (const header of await authorizationsSentBy(newGcsStorage({ endpoint: proxy.url }))) {
      expect(header).toMatch(/^Bearer /);
      const [head, claims, signature] = header!.slice('Bearer '.length).split('.');
      const [signed, key] = [Buffer.from(`${head}.${claims}`), createPublicKey(gcsKey.private_key)];
      expect(verify('sha256', signed, key, Buffer.from(signature, 'base64url'))).toBe(true);
    }
    expect(proxy.requests.map(({ url }) => url).join()).toContain('uploadType=resumable');
  });

  test.each([
    ['with a key', { credentials: gcsKey }],
    ['without a key or project', {}],
  ])('sends no credentials to an emulator, %s', async (_name, options) => {
    proxy = await startFaultProxy(gcsEndpoint);
    const storage = new GcsStorage({ bucket: `test-${randomUUID()}`, endpoint: proxy.url, ...options });
    for (const header of await authorizationsSentBy(storage)) expect(header).toBeUndefined();
  });
});
