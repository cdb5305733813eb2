import { describe, expect, test } from '@jest/globals';
import { FilesystemStorage, MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { AzureStorage } from 'nestjs-activeblob/azure';
import { GcsStorage } from 'nestjs-activeblob/gcs';
import { S3Storage } from 'nestjs-activeblob/s3';

// Constructors and public URLs make no request.
const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
const R2 = 'https://account.r2.cloudflarestorage.com';
const s3 = (options: object) => new S3Storage({ bucket: 'files', credentials, ...options });
const gcs = (options: object) => new GcsStorage({ bucket: 'files', ...options });
const azure = (options: object) => new AzureStorage({ container: 'files', ...options });
const disk = (options: object) => new FilesystemStorage(options as { path: string });
const mirror = (options: object) =>
  new MirrorStorage({ primary: new MemoryStorage(), mirrors: [], ...options });

describe('wrong options come with a hint', () => {
  test.each([
    [{ bucket: undefined }, 'bare name of a bucket', s3],
    [{ bucket: 's3://files' }, 'bare name of a bucket', s3],
    [{ accessKeyId: 'test' }, '"accessKeyId" is wrong: there is no such option', s3],
    [{ endpoint: 'localhost:9000' }, '"endpoint" is wrong: use a whole URL', s3],
    [{ credentials: { accessKeyId: undefined } }, '`secretAccessKey`', s3],
    [{ client: { send() {} } }, '`client` or `credentials`', s3],
    [{ client: {}, credentials: undefined }, 'use an S3Client', s3],
    [{ prefix: '../up' }, 'plain folder', s3],
    [{ timeout: 30_000 }, 'in seconds', s3],
    [{ public: 'false' }, 'true or false', s3],
    [{ cdnUrl: 'https://cdn.test' }, 'add public: true', s3],
    [{ public: true }, 'add `cdnUrl`', s3],
    [{ public: true, endpoint: R2 }, 'r2.dev', s3],
    [{ public: true, endpoint: 'https://account.eu.r2.cloudflarestorage.com/' }, 'r2.dev', s3],
    [{ public: true, endpoint: R2, cdnUrl: `${R2}/files` }, 'r2.dev', s3],
    [{ bucket: 'gs://files' }, 'bare name of a bucket', gcs],
    [{ keyFilename: 'no-such-key.json' }, 'no file at `keyFilename`', gcs],
    [{ credentials: '{}' }, 'JSON.parse', gcs],
    [{}, 'exactly one of', azure],
    [{ accountKey: 'a2V5' }, '`accountName`', azure],
    [{ connectionString: 'nonsense' }, 'cannot read `connectionString`', azure],
    [{}, 'give a folder', disk],
    [{ path: '' }, 'not empty', disk],
    [{}, 'at least one mirror', mirror],
    [{ mirrors: ['s3'] }, 'at least one mirror', mirror],
  ])('%j: %s', (options, hint, create: (options: object) => unknown) => {
    expect(() => create(options)).toThrow(
      expect.objectContaining({ code: 'misconfigured', message: expect.stringContaining(hint) }),
    );
  });
});

describe('loose options are accepted', () => {
  test.each([
    ['unknown keys of a disk', () => disk({ path: 'unused', root: 1 })],
    [
      'unknown keys of a mirror',
      () => mirror({ mirrors: [new MemoryStorage()], name: 'a', timeout: undefined }),
    ],
    [
      'undefined values',
      () => s3({ region: undefined, prefix: undefined, public: undefined, client: undefined }),
    ],
    ['null for credentials and client', () => s3({ credentials: null, client: null })],
    ['a URL object', () => s3({ endpoint: new URL('http://127.0.0.1:1') })],
    [
      'inherited keys',
      () => new S3Storage(Object.assign(Object.create({ app: 'a' }), { bucket: 'files', credentials })),
    ],
    ['empty alternatives', () => azure({ accountName: 'a', accountKey: 'a2V5', connectionString: '' })],
  ])('%s', (_, create) => {
    expect(create).not.toThrow();
  });
});

describe('public URLs', () => {
  const region = 'eu-west-1';

  test.each([
    [{ region }, 'https://files.s3.eu-west-1.amazonaws.com/key'],
    [{ region, bucket: 'a.b' }, 'https://s3.eu-west-1.amazonaws.com/a.b/key'],
    [{ endpoint: 'http://127.0.0.1/', prefix: 'é #' }, 'http://127.0.0.1/files/%C3%A9%20%23/key'],
    [{ region, publicEndpoint: 'https://s3.test', forcePathStyle: false }, 'https://files.s3.test/key'],
    [{ region, cdnUrl: 'https://cdn.test/', prefix: 'app' }, 'https://cdn.test/app/key'],
    [{ endpoint: R2, cdnUrl: 'https://files.example.com' }, 'https://files.example.com/key'],
  ])('%j gives %s', (options, url) => {
    expect(s3({ ...options, public: true }).publicUrl('key')).toBe(url);
  });

  test('a private storage has none', () => {
    expect(s3({ region }).publicUrl('key')).toBeUndefined();
    expect(s3({ endpoint: R2 }).publicUrl('key')).toBeUndefined();
  });

  test("never hold an Azure client's own SAS, which cannot sign either", () => {
    const connectionString = 'BlobEndpoint=http://127.0.0.1/account;SharedAccessSignature=sv=1&sig=secret';
    const storage = azure({ connectionString, public: true });
    expect(storage.publicUrl('key')).toBe('http://127.0.0.1/account/files/key');
    expect(storage.signedUrl).toBeUndefined();
  });
});
