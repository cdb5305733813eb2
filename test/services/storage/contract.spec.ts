import { describe, test } from '@jest/globals';
import { storageContract } from 'nestjs-activeblob/testing';
import { newAzureStorage, newGcsStorage, newS3Storage } from '../support/buckets.js';

const urls = { signedUrl: true, uploadTarget: true };
const prefix = 'my app/files';

describe.each([
  ['S3Storage on Ceph', storageContract(() => newS3Storage({ prefix }), urls)],
  ['AzureStorage on Azurite', storageContract(() => newAzureStorage({ prefix }), urls)],
  // The emulator takes no signed PUT, and ignores a URL's response headers.
  ['GcsStorage on the emulator', storageContract(() => newGcsStorage({ prefix }))],
])('%s', (_name, cases) => {
  for (const { name, run } of cases) test(name, run);
});
