import { describe } from '@jest/globals';
import { testFaults } from '../../storage/fault-tests.js';
import {
  azureAccount,
  ceph,
  gcsEndpoint,
  newAzureStorage,
  newGcsStorage,
  newS3Storage,
} from '../support/buckets.js';

describe('S3Storage on Ceph', () => {
  testFaults(ceph.endpoint, (endpoint, timeout) => newS3Storage({ endpoint, timeout }));
});

describe('AzureStorage on Azurite', () => {
  testFaults(azureAccount.endpoint, (proxy, timeout) =>
    newAzureStorage({ endpoint: `${proxy}/${azureAccount.accountName}`, timeout }),
  );
});

describe('GcsStorage on the emulator', () => {
  testFaults(gcsEndpoint, (endpoint, timeout) => Promise.resolve(newGcsStorage({ endpoint, timeout })));
});
