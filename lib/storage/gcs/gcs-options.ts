import { existsSync } from 'node:fs';
import { Storage, type PredefinedAcl, type StorageOptions } from '@google-cloud/storage';
import * as v from 'valibot';
import { check, optionsOf } from '../../common/check.js';
import {
  bucketName,
  clientWith,
  cloudEntries,
  cloudRules,
  type CloudStorageOptions,
  forSdk,
  givenOptions,
  wholeUrl,
} from '../cloud/cloud-options.js';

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

const schema = v.pipe(
  optionsOf({
    bucket: bucketName("use the bare name of a bucket, such as 'my-files'"),
    projectId: forSdk,
    keyFilename: v.optional(
      v.custom(
        (path) => typeof path === 'string' && existsSync(path),
        "there is no file at `keyFilename`; give the key's path, or its parsed contents as `credentials`",
      ),
    ),
    credentials: v.optional(
      v.custom((key) => typeof key === 'object', 'use an object, such as JSON.parse(key)'),
    ),
    endpoint: wholeUrl,
    client: clientWith('bucket', 'use a Storage'),
    upload: forSdk,
    ...cloudEntries,
  }),
  cloudRules(['projectId', 'keyFilename', 'credentials', 'endpoint']),
  v.check(
    ({ keyFilename, credentials }) => !keyFilename || !credentials,
    'give `keyFilename` or `credentials`, not both',
  ),
);

export function checkGcsOptions(options: GcsStorageOptions): void {
  check(schema, givenOptions(options), 'GcsStorage');
}

export function createClient({ projectId, keyFilename, credentials, endpoint }: GcsStorageOptions): Storage {
  return new Storage({
    projectId,
    /* eslint-disable @typescript-eslint/no-deprecated -- the risk is a key from a stranger; this is the app's own */
    keyFilename,
    credentials,
    /* eslint-enable @typescript-eslint/no-deprecated */
    apiEndpoint: endpoint,
    // The adapter does its own retries, because the SDK does not retry a write or delete without a precondition.
    retryOptions: { autoRetry: false },
  });
}
