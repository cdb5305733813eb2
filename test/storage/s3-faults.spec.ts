import { afterAll } from '@jest/globals';
import { S3Storage } from 'nestjs-activeblob/s3';
import { startS3Server } from '../support/s3-server.js';
import { testFaults } from './fault-tests.js';

const s3 = await startS3Server();
afterAll(() => s3.close());

testFaults(s3.endpoint, async (endpoint) => {
  const bucket = await s3.newBucket();
  return (timeout) => new S3Storage({ ...bucket, endpoint, timeout });
});
