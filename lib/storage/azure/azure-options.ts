import {
  BlobServiceClient,
  StorageSharedKeyCredential,
  type StoragePipelineOptions,
} from '@azure/storage-blob';
import { messageOf } from '../../common/errors.js';
import {
  checkCloudOptions,
  checkUrl,
  isBucketName,
  isText,
  type CloudStorageOptions,
} from '../cloud/cloud-options.js';
import { demand } from '../storage-options.js';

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

export function checkAzureOptions(options: AzureStorageOptions): void {
  const { container, accountKey, credential, connectionString, client, endpoint } = { ...options };
  demand(
    isBucketName(container),
    ADAPTER,
    "needs the bare name of a container: new AzureStorage({ container: 'files', connectionString }).",
  );
  checkCloudOptions(ADAPTER, options, {
    connection: ['accountName', 'accountKey', 'credential', 'endpoint', 'connectionString'],
    other: ['container', 'tier'],
  });
  checkUrl(ADAPTER, 'endpoint', endpoint);
  demand(
    [accountKey, credential, connectionString, client].filter(Boolean).length === 1,
    ADAPTER,
    'needs exactly one of `accountKey`, `credential`, `connectionString` and `client`.',
  );
  demand(
    !client || typeof client.getContainerClient === 'function',
    ADAPTER,
    'takes a BlobServiceClient as `client`.',
  );
  demand(
    !connectionString || !endpoint,
    ADAPTER,
    'takes `connectionString` or `endpoint`, not both: put BlobEndpoint in the string.',
  );
}

export function createClient(options: AzureStorageOptions): BlobServiceClient {
  const { accountName, accountKey, credential, endpoint, connectionString } = options;
  if (connectionString) return fromConnectionString(connectionString);
  demand(isText(accountName), ADAPTER, 'needs `accountName` beside `accountKey` or `credential`.');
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
    const mend = 'Copy it whole from the Access keys page of the storage account.';
    demand(false, ADAPTER, `cannot read \`connectionString\` (${messageOf(error)}). ${mend}`);
  }
}
