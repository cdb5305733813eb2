import { existsSync } from 'node:fs';
import { Storage, type PredefinedAcl, type StorageOptions } from '@google-cloud/storage';
import {
  checkCloudOptions,
  checkUrl,
  isBucketName,
  isText,
  type CloudStorageOptions,
} from '../cloud/cloud-options.js';
import { demand } from '../storage-options.js';

/** Options of {@link GcsStorage}. Without a key it uses the default credentials, and IAM signs its URLs. */
export interface GcsStorageOptions extends CloudStorageOptions {
  bucket: string;
  projectId?: string;
  /** The path of a service account's JSON key. */
  keyFilename?: string;
  /** The parsed contents of such a key. */
  credentials?: StorageOptions['credentials'];
  /** The URL of an emulator. Requests to it carry no credentials. */
  endpoint?: string;
  /** A ready client, in place of `projectId`, `keyFilename`, `credentials` and `endpoint`. */
  client?: Storage;
  /** Sent with each write. `predefinedAcl` is for buckets without uniform access. */
  upload?: { predefinedAcl?: PredefinedAcl; storageClass?: string; kmsKeyName?: string };
}

const ADAPTER = 'GcsStorage';

export function checkGcsOptions(options: GcsStorageOptions): void {
  const { bucket, keyFilename, credentials, endpoint, client } = { ...options };
  demand(
    isBucketName(bucket),
    ADAPTER,
    "needs the bare name of a bucket: new GcsStorage({ bucket: 'my-files' }).",
  );
  checkCloudOptions(ADAPTER, options, {
    connection: ['projectId', 'keyFilename', 'credentials', 'endpoint'],
    other: ['bucket', 'upload'],
  });
  checkUrl(ADAPTER, 'endpoint', endpoint);
  demand(!keyFilename || !credentials, ADAPTER, 'takes `keyFilename` or `credentials`, not both.');
  demand(
    keyFilename === undefined || (isText(keyFilename) && existsSync(keyFilename)),
    ADAPTER,
    // The value is not shown: it may be the key itself.
    "finds no file at `keyFilename`. Give the key's path, or its parsed contents as `credentials`.",
  );
  demand(
    credentials === undefined || typeof credentials === 'object',
    ADAPTER,
    'takes an object as `credentials`: write credentials: JSON.parse(key).',
  );
  demand(!client || typeof client.bucket === 'function', ADAPTER, 'takes a Storage as `client`.');
}

export function createClient({ projectId, keyFilename, credentials, endpoint }: GcsStorageOptions): Storage {
  return new Storage({
    projectId,
    /* eslint-disable @typescript-eslint/no-deprecated -- the risk is a key from a stranger; this is the app's own */
    keyFilename,
    credentials,
    /* eslint-enable @typescript-eslint/no-deprecated */
    apiEndpoint: endpoint,
    // The adapter retries, as the SDK would repeat no write or delete that lacks a precondition.
    retryOptions: { autoRetry: false },
  });
}
