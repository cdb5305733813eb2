import { randomUUID } from 'node:crypto';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';
import type { S3StorageOptions } from 'nestjs-activeblob/s3';

process.env.AWS_EC2_METADATA_DISABLED = 'true';

/** Access to an S3 server: a plain client, and the options of an S3Storage on a new, empty bucket. */
export function s3Access(endpoint: string, credentials = { accessKeyId: 'test', secretAccessKey: 'test' }) {
  const connection = { endpoint, region: 'us-east-1', forcePathStyle: true, credentials };
  const client = new S3Client(connection);
  async function newBucket() {
    const bucket = `test-${randomUUID()}`;
    await client.send(new CreateBucketCommand({ Bucket: bucket }));
    return { bucket, ...connection } satisfies S3StorageOptions;
  }
  return { endpoint, client, newBucket };
}

/** fauxqs, in this process, on loopback. It verifies no signature. */
export async function startS3Server() {
  const app = buildApp({ logger: false });
  const access = s3Access(await app.listen({ host: '127.0.0.1', port: 0 }));
  async function close() {
    access.client.destroy();
    await app.close();
  }
  return { ...access, close };
}

export type S3Server = Awaited<ReturnType<typeof startS3Server>>;
