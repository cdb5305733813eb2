import type { PutObjectCommandInput, S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import {
  checkCloudOptions,
  checkUrl,
  isBucketName,
  isText,
  type CloudStorageOptions,
} from '../cloud/cloud-options.js';
import { demand } from '../storage-options.js';

/** Options of {@link S3Storage}. */
export interface S3StorageOptions extends CloudStorageOptions {
  bucket: string;
  /** Default: the SDK's (`AWS_REGION`, the shared config file), or `us-east-1` with an `endpoint`. */
  region?: string;
  /** The URL of an S3-compatible service. */
  endpoint?: string;
  /** The URL at which browsers reach the service, when it differs from `endpoint`. */
  publicEndpoint?: string;
  /** Puts the bucket in the path, not the host name. Default: true with an `endpoint`. */
  forcePathStyle?: boolean;
  /** Default: the SDK's credential chain. */
  credentials?: S3ClientConfig['credentials'];
  /** A ready client, in place of `region`, `endpoint`, `forcePathStyle` and `credentials`. It is never closed. */
  client?: S3Client;
  /** Sent with each write. */
  upload?: Pick<
    PutObjectCommandInput,
    'ACL' | 'StorageClass' | 'ServerSideEncryption' | 'SSEKMSKeyId' | 'BucketKeyEnabled' | 'Tagging'
  >;
}

const ADAPTER = 'S3Storage';

export function checkS3Options(options: S3StorageOptions): void {
  const { bucket, region, endpoint, publicEndpoint, credentials, client } = { ...options };
  demand(
    isBucketName(bucket),
    ADAPTER,
    "needs the bare name of a bucket: new S3Storage({ bucket: 'my-files', region: 'eu-west-1' }).",
  );
  checkCloudOptions(ADAPTER, options, {
    connection: ['region', 'endpoint', 'forcePathStyle', 'credentials'],
    other: ['bucket', 'publicEndpoint', 'upload'],
  });
  checkUrl(ADAPTER, 'endpoint', endpoint);
  checkUrl(ADAPTER, 'publicEndpoint', publicEndpoint);
  demand(
    region === undefined || isText(region),
    ADAPTER,
    "got an empty `region`: write region: 'eu-west-1'.",
  );
  demand(
    !credentials ||
      typeof credentials === 'function' ||
      (isText(credentials.accessKeyId) && isText(credentials.secretAccessKey)),
    ADAPTER,
    'needs `accessKeyId` and `secretAccessKey` in `credentials`. Leave it out to use the default chain.',
  );
  demand(!client || typeof client.send === 'function', ADAPTER, 'takes an S3Client as `client`.');
  demand(
    !options.public || !isR2Api(options.cdnUrl ?? publicEndpoint ?? endpoint),
    ADAPTER,
    "cannot give public URLs on R2's S3 endpoint, which answers signed requests only: " +
      "set `cdnUrl` to the bucket's custom domain or its r2.dev URL.",
  );
}

function isR2Api(url: string | undefined): boolean {
  return url !== undefined && new URL(url).hostname.endsWith('.r2.cloudflarestorage.com');
}

/** Worked out from the options, as a client tells its region and endpoint only asynchronously. */
export function bucketUrlOf(options: S3StorageOptions): string {
  const { bucket, region } = options;
  const domain = region?.startsWith('cn-') ? 'amazonaws.com.cn' : 'amazonaws.com';
  const custom = options.publicEndpoint ?? options.endpoint;
  const service = custom ?? (region && `https://s3.${region}.${domain}`);
  demand(
    service,
    ADAPTER,
    'cannot tell the URL of a public bucket: add `cdnUrl`, or `region` without a client.',
  );
  // A dot in the name would not match the service's wildcard certificate.
  const inPath = (options.forcePathStyle ?? custom !== undefined) || bucket.includes('.');
  return inPath ? `${service.replace(/\/$/, '')}/${bucket}` : service.replace('://', `://${bucket}.`);
}
