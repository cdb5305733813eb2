import { randomUUID } from 'node:crypto';
import { describe } from '@jest/globals';
import { AzureStorage } from 'nestjs-activeblob/azure';
import { S3Storage } from 'nestjs-activeblob/s3';
import { testFaults } from '../../storage/fault-tests.js';
import { azureAccount, ceph, gcsEndpoint, newContainer, newGcsStorage } from '../support/buckets.js';

describe('S3Storage on Ceph', () => {
  testFaults(ceph.endpoint, async (endpoint) => {
    const bucket = await ceph.newBucket();
    return (timeout) => new S3Storage({ ...bucket, endpoint, timeout });
  });
});

describe('AzureStorage on Azurite', () => {
  testFaults(azureAccount.endpoint, async (proxy) => {
    const { containerName: container } = await newContainer();
    const endpoint = `${proxy}/${azureAccount.accountName}`;
    return (timeout) => new AzureStorage({ ...azureAccount, container, endpoint, timeout });
  });
});

describe('GcsStorage on the emulator', () => {
  testFaults(gcsEndpoint, async (endpoint) => {
    const bucket = `test-${randomUUID()}`;
    return (timeout) => newGcsStorage({ bucket, endpoint, timeout });
  });
});
