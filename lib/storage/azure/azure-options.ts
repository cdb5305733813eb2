import {
  BlobServiceClient,
  StorageSharedKeyCredential,
  type StoragePipelineOptions,
} from '@azure/storage-blob';
import * as v from 'valibot';
import { check, optionsOf, text } from '../../common/check.js';
import { ActiveBlobError, messageOf } from '../../common/errors.js';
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

/** Options of {@link AzureStorage}. Give one of `accountKey`, `credential`, `connectionString` and `client`. */
export interface AzureStorageOptions extends CloudStorageOptions {
  container: string;
  /** Goes with `accountKey` or `credential`. */
  accountName?: string;
  accountKey?: string;
  /** A token credential, such as `DefaultAzureCredential` of `@azure/identity`. */
  credential?: BlobServiceClient['credential'];
  /** Default: `https://<accountName>.blob.core.windows.net`. */
  endpoint?: string;
  connectionString?: string;
  /** A ready client. */
  client?: BlobServiceClient;
  /** The access tier of each write. Default: the account's. */
  tier?: 'Hot' | 'Cool' | 'Cold';
}

const ADAPTER = 'AzureStorage';

/** By default the SDK waits 4 s and then 12 s between tries. */
const PIPELINE: StoragePipelineOptions = {
  retryOptions: { maxTries: 4, retryDelayInMs: 200, maxRetryDelayInMs: 1000 },
};

const schema = v.pipe(
  optionsOf({
    container: bucketName("use the bare name of a container, such as 'files'"),
    accountName: forSdk,
    accountKey: forSdk,
    credential: forSdk,
    endpoint: wholeUrl,
    connectionString: forSdk,
    client: clientWith('getContainerClient', 'use a BlobServiceClient'),
    tier: forSdk,
    ...cloudEntries,
  }),
  cloudRules(['accountName', 'accountKey', 'credential', 'endpoint', 'connectionString']),
  v.check(
    ({ accountKey, credential, connectionString, client }) =>
      [accountKey, credential, connectionString, client].filter(Boolean).length === 1,
    'give exactly one of `accountKey`, `credential`, `connectionString` and `client`',
  ),
  v.check(
    ({ connectionString, endpoint }) => !connectionString || !endpoint,
    'give `connectionString` or `endpoint`, not both; put BlobEndpoint in the string',
  ),
);

const accountNameSchema = v.custom<string>(
  (name) => v.is(text, name),
  'give `accountName` beside `accountKey` or `credential`',
);

export function checkAzureOptions(options: AzureStorageOptions): void {
  check(schema, givenOptions(options), ADAPTER);
}

export function createClient(options: AzureStorageOptions): BlobServiceClient {
  const { accountKey, credential, endpoint, connectionString } = options;
  if (connectionString) return fromConnectionString(connectionString);
  const accountName = check(accountNameSchema, options.accountName, ADAPTER);
  return new BlobServiceClient(
    endpoint ?? `https://${accountName}.blob.core.windows.net`,
    accountKey ? new StorageSharedKeyCredential(accountName, accountKey) : credential,
    PIPELINE,
  );
}

function fromConnectionString(connectionString: string): BlobServiceClient {
  try {
    return BlobServiceClient.fromConnectionString(connectionString, PIPELINE);
  } catch (error) {
    const hint = 'Copy it whole from the Access keys page of the storage account.';
    throw new ActiveBlobError(
      'misconfigured',
      `${ADAPTER} cannot read \`connectionString\` (${messageOf(error)}). ${hint}`,
    );
  }
}
