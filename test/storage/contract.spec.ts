import { afterAll, describe, expect, test } from '@jest/globals';
import { FilesystemStorage, MemoryStorage, MirrorStorage, type BlobStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { storageContract } from 'nestjs-activeblob/testing';
import { useFolders } from '../support/folders.js';
import { startS3Server } from '../support/s3-server.js';

const newFolder = useFolders();
const disk = () => new FilesystemStorage({ path: newFolder() });
const s3 = await startS3Server();
afterAll(() => s3.close());

describe.each([
  ['FilesystemStorage', storageContract(disk)],
  ['MemoryStorage', storageContract(() => new MemoryStorage())],
  [
    'MirrorStorage',
    storageContract(() => new MirrorStorage({ primary: new MemoryStorage(), mirrors: [disk()] })),
  ],
  [
    'S3Storage on fauxqs',
    storageContract(async () => new S3Storage({ ...(await s3.newBucket()), prefix: 'app/files' }), {
      uploadTarget: true,
    }),
  ],
])('%s', (_name, cases) => {
  for (const { name, run } of cases) test(name, run);
});

describe('the contract', () => {
  const flaws: [string, (sound: BlobStorage) => Partial<BlobStorage>][] = [
    ['reads ranges', (sound) => ({ get: (key) => sound.get(key) })],
    ['deletes one object', () => ({ delete: () => Promise.resolve() })],
    ['source fails', (sound) => ({ put: (key, object) => sound.put(key, object).catch(() => undefined) })],
    ['lists every object', () => ({ list: () => new MemoryStorage().list() })],
  ];

  test.each(flaws)('fails a flawed adapter in the case "%s"', async (words, flaw) => {
    const sound = new MemoryStorage();
    const cases = storageContract(() => Object.assign(Object.create(sound) as BlobStorage, flaw(sound)));
    const { run } = cases.find(({ name }) => name.includes(words))!;
    await expect(run()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
  });
});
