import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobServiceClient } from '@azure/storage-blob';
import { describe, expect, jest, test } from '@jest/globals';
import { AzureStorage } from 'nestjs-activeblob/azure';
import { keysOf, MiB, objectOf, textOf } from '../../storage/storage-helpers.js';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { azureAccount, azurite, newAzureStorage, newContainer, setting } from '../support/buckets.js';
import { asText, declaring, preflight, put, statusOf } from '../support/direct-put.js';

const { accountName, accountKey, endpoint } = azureAccount;

describe('AzureStorage on Azurite', () => {
  test('signs a URL for one object, one type and a short time', async () => {
    const storage = await newAzureStorage();
    await storage.put('key', objectOf('secret'));
    const url = await storage.signedUrl!('key', asText);
    expect(await statusOf(url)).toBe(200);
    expect(await statusOf(url.replace('text%2Fplain', 'text%2Fhtml'))).toBe(403);
    const brief = await storage.signedUrl!('key', { ...asText, expiresIn: 1 });
    await sleep(2100);
    expect(await statusOf(brief)).toBe(403);
  });

  test('refuses a direct upload that fails its checksum, a second PUT and a read', async () => {
    const storage = await newAzureStorage();
    const target = await storage.uploadTarget!('staging-1', declaring('right'));
    expect(await put(target, 'wrong')).toBe(400);
    expect(await put(target, 'right and more')).toBe(400);
    expect(await put(target, 'right')).toBe(201);
    expect(await put(target, 'wrong', { 'Content-MD5': declaring('wrong').checksum.base64 })).toBe(403);
    expect(await statusOf(target.url)).toBe(403);
    expect(await textOf(storage, 'staging-1')).toBe('right');
  });

  test('passes a preflight with the documented CORS rule', async () => {
    const storage = await newAzureStorage({}, 'https://app.test');
    const target = await storage.uploadTarget!('staging-1', declaring('x'));
    expect(await preflight(target, 'https://app.test')).toBe('https://app.test');
    expect(await preflight(target, 'https://other.test')).toBeNull();
  });

  test.each([10, 9 * MiB])(
    'serves %d public bytes with their headers, and takes no direct PUT',
    async (size) => {
      const storage = await newAzureStorage({ public: true, cacheControl: 'max-age=60' });
      await storage.put('key', { ...objectOf(Buffer.alloc(size), 'text/html'), disposition: 'attachment' });
      const { headers } = await fetch(storage.publicUrl('key')!, { method: 'HEAD' });
      expect(Object.fromEntries(headers)).toMatchObject({
        'content-type': 'application/octet-stream',
        'content-disposition': 'attachment',
        'cache-control': 'max-age=60',
      });
      expect(storage.uploadTarget).toBeUndefined();
    },
  );

  test.each([1000, 17 * MiB])('keeps nothing of %d bytes damaged on the way', async (size) => {
    const proxy = await startFaultProxy(endpoint);
    const storage = await newAzureStorage({ endpoint: `${proxy.url}/${accountName}` });
    proxy.fault = ({ method, url }) =>
      method === 'PUT' && !url!.includes('blocklist') ? 'corrupt' : undefined;
    try {
      await expect(storage.put('key', objectOf(Buffer.alloc(size)))).rejects.toThrow(/MD5/i);
      expect(await keysOf(storage)).toEqual([]);
    } finally {
      await proxy.close();
    }
  });

  test('lists only its own keys', async () => {
    const container = await newContainer();
    for (const name of ['top', 'app/key', 'app/a.txt', 'app/deep/key', 'apple']) {
      await container.uploadBlockBlob(name, 'x', 1);
    }
    const options = { client: azurite, container: container.containerName };
    expect(await keysOf(new AzureStorage({ ...options, prefix: 'app' }))).toEqual(['key']);
    expect(await keysOf(new AzureStorage(options))).toEqual(['apple', 'top']);
  });

  test('takes a missing container for a failure, not for a missing object', async () => {
    const storage = await newAzureStorage({ container: 'no-such-container' });
    const calls = [storage.get('key'), storage.stat('key'), storage.delete('key'), keysOf(storage)];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject({ code: 'storage_failed' })));
  });

  test('works from a connection string', async () => {
    const account = `DefaultEndpointsProtocol=http;AccountName=${accountName};AccountKey=${accountKey}`;
    const storage = new AzureStorage({
      container: (await newContainer()).containerName,
      connectionString: `${account};BlobEndpoint=${endpoint}`,
    });
    await storage.put('key', objectOf('hello'));
    expect(await statusOf(await storage.signedUrl!('key', asText))).toBe(200);
  });

  test('works from a token, and signs with one delegation key', async () => {
    const ca = readFileSync(setting('TEST_AZURE_TLS_CERTIFICATE'));
    const credential = {
      getToken: () => Promise.resolve({ token: dummyToken(), expiresOnTimestamp: Date.now() + 3600_000 }),
    };
    const client = new BlobServiceClient(
      `${setting('TEST_AZURE_TLS_ENDPOINT')}/${azureAccount.accountName}`,
      credential,
      {
        tlsOptions: { ca },
      } as object,
    );
    const askedForKey = jest.spyOn(client, 'getUserDelegationKey');
    await client.createContainer('by-token');
    const storage = new AzureStorage({ client, container: 'by-token' });
    await storage.put('key', objectOf('hello'));

    await storage.signedUrl!('key', asText);
    const url = await storage.signedUrl!('key', asText);
    const [response] = (await once(get(url, { ca }), 'response')) as [IncomingMessage];
    expect(await text(response)).toBe('hello');
    expect(askedForKey).toHaveBeenCalledTimes(1);
  });
});

/** Azurite reads the claims and checks no signature. */
function dummyToken() {
  const now = Math.floor(Date.now() / 1000);
  const id = '00000000-0000-0000-0000-000000000001';
  const names = { aud: 'https://storage.azure.com', iss: `https://sts.windows.net/${id}/`, oid: id, tid: id };
  const parts = [{ alg: 'HS256' }, { ...names, iat: now - 60, nbf: now - 60, exp: now + 3600 }, 'unsigned'];
  return parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
}
