import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { PutBucketCorsCommand } from '@aws-sdk/client-s3';
import { BlobServiceClient, StorageSharedKeyCredential } from '@azure/storage-blob';
import { Storage } from '@google-cloud/storage';
import { JWT } from 'google-auth-library';
import { AzureStorage, type AzureStorageOptions } from 'nestjs-activeblob/azure';
import { GcsStorage, type GcsStorageOptions } from 'nestjs-activeblob/gcs';
import { S3Storage, type S3StorageOptions } from 'nestjs-activeblob/s3';
import { s3Access } from '../../support/s3-server.js';
import { azureCorsRules, s3CorsRules } from './documented-cors.js';

/** Throws without the global setup, so that no SDK falls back on a real service. */
export function setting(name: string) {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set: run this spec with npm run test:services.`);
  return value;
}

export const ceph = s3Access(setting('TEST_S3_ENDPOINT'), {
  accessKeyId: setting('TEST_S3_ACCESS_KEY_ID'),
  secretAccessKey: setting('TEST_S3_SECRET_ACCESS_KEY'),
});

const accountName = `worker${setting('JEST_WORKER_ID')}`;

export const azureAccount = {
  accountName,
  accountKey: setting('TEST_AZURE_ACCOUNT_KEY'),
  endpoint: `${setting('TEST_AZURE_ENDPOINT')}/${accountName}`,
};

export const azurite = new BlobServiceClient(
  azureAccount.endpoint,
  new StorageSharedKeyCredential(azureAccount.accountName, azureAccount.accountKey),
);

export const gcsEndpoint = setting('TEST_GCS_ENDPOINT');

export const gcsKey = {
  client_email: 'test@demo-test.invalid',
  private_key: generateKeyPairSync('rsa', { modulusLength: 2048 })
    .privateKey.export({ type: 'pkcs8', format: 'pem' })
    .toString(),
};

/** A storage on a new bucket of Ceph's gateway. `corsOrigin` sets the rule that docs/s3.md gives. */
export async function newS3Storage(options: Partial<S3StorageOptions> = {}, corsOrigin?: string) {
  const bucket = await ceph.newBucket();
  if (corsOrigin) {
    const CORSRules = s3CorsRules(corsOrigin);
    await ceph.client.send(
      new PutBucketCorsCommand({ Bucket: bucket.bucket, CORSConfiguration: { CORSRules } }),
    );
  }
  return new S3Storage({ ...bucket, ...options });
}

export async function newContainer(access?: 'blob') {
  return (await azurite.createContainer(`test-${randomUUID()}`, { access })).containerClient;
}

/** A storage on a new container of Azurite. `corsOrigin` sets the rule of docs/azure.md, for the whole account. */
export async function newAzureStorage(options: Partial<AzureStorageOptions> = {}, corsOrigin?: string) {
  if (corsOrigin) await azurite.setProperties({ cors: azureCorsRules(corsOrigin) });
  const { containerName } = await newContainer(options.public ? 'blob' : undefined);
  return new AzureStorage({ ...azureAccount, container: containerName, ...options });
}

/** A key that signs its own tokens, so the SDK asks nobody for one. To sign URLs, pass `gcsKey` itself. */
export function newGcsClient(apiEndpoint = gcsEndpoint) {
  const authClient = new JWT({ email: gcsKey.client_email, key: gcsKey.private_key, scopes: 'storage' });
  authClient.useJWTAccessWithScope = true;
  const connection = { projectId: 'demo-test', apiEndpoint, authClient, useAuthWithCustomEndpoint: true };
  // SDK 7 and 8 authenticate a resumable write only if its host is in the client's universe.
  return new Storage({ ...connection, universeDomain: '127.0.0.1', retryOptions: { autoRetry: false } });
}

/** The emulator makes a bucket when it is first named. */
export function newGcsStorage({ endpoint, ...options }: Partial<GcsStorageOptions> = {}) {
  return new GcsStorage({ client: newGcsClient(endpoint), bucket: `test-${randomUUID()}`, ...options });
}
