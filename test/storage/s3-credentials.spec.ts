import { afterEach, expect, jest, test } from '@jest/globals';
import { S3Client } from '@aws-sdk/client-s3';
import { Logger } from '@nestjs/common';
import { S3Storage } from 'nestjs-activeblob/s3';

// Signing makes no request.
const connection = { endpoint: 'http://127.0.0.1:1', region: 'us-east-1' };
afterEach(() => void jest.restoreAllMocks());

/** Gives keys that last for these minutes, one after another, and then fails. */
function role(...minutes: number[]) {
  let count = 0;
  return jest.fn(() => {
    if (count === minutes.length) return Promise.reject(new Error('the role is gone'));
    const expiration = new Date(Date.now() + minutes[count++] * 60_000);
    return Promise.resolve({ accessKeyId: `key${count}`, secretAccessKey: 'test', expiration });
  });
}

const storageOf = (credentials) => new S3Storage({ bucket: 'files', ...connection, credentials });
const keyIn = (url: string) => new URL(url).searchParams.get('X-Amz-Credential')!.split('/')[0];

async function signingKey(storage: S3Storage, expiresIn: number) {
  return keyIn(
    await storage.signedUrl('key', { expiresIn, contentType: 'video/mp4', contentDisposition: 'inline' }),
  );
}

test.each([
  ['its own client', storageOf],
  [
    'a ready client',
    (credentials) => new S3Storage({ bucket: 'files', client: new S3Client({ ...connection, credentials }) }),
  ],
])('with %s, credentials are renewed only for a URL that would outlast them', async (_, create) => {
  const storage = create(role(6, 720));
  expect(await signingKey(storage, 300)).toBe('key1');
  expect(await signingKey(storage, 3600)).toBe('key2');
});

test('credentials are renewed for a direct upload', async () => {
  const checksum = { algorithm: 'md5', base64: 'AAAA' } as const;
  const declared = { expiresIn: 900, size: 1, contentType: 'text/plain', checksum };
  expect(keyIn((await storageOf(role(6, 60)).uploadTarget('key', declared)).url)).toBe('key2');
});

test('credentials that are always too short are renewed once a minute', async () => {
  const storage = storageOf(role(60, 60, 60));
  const keys = await Promise.all([1, 2, 3].map(() => signingKey(storage, 7200)));
  expect(keys).toEqual(['key2', 'key2', 'key2']);
  expect(await signingKey(storage, 7200)).toBe('key2');
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
  expect(await signingKey(storage, 7200)).toBe('key3');
});

test('a failed renewal is logged, and the present credentials sign', async () => {
  const warn = jest.spyOn(Logger.prototype, 'warn').mockReturnValue();
  expect(await signingKey(storageOf(role(6)), 3600)).toBe('key1');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('the role is gone'));
});
