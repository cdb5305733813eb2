import type { PutObjectCommandInput, S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import * as v from 'valibot';
import { check, optionsOf, text } from '../../common/check.js';
import { ActiveBlobError } from '../../common/errors.js';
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

const keys = v.object({ accessKeyId: text, secretAccessKey: text });

const schema = v.pipe(
  optionsOf({
    bucket: bucketName("use the bare name of a bucket, such as 'my-files'"),
    region: v.optional(text),
    endpoint: wholeUrl,
    publicEndpoint: wholeUrl,
    forcePathStyle: forSdk,
    credentials: v.optional(
      v.custom(
        (credentials) => !credentials || typeof credentials === 'function' || v.is(keys, credentials),
        'give `accessKeyId` and `secretAccessKey`, or leave it out to use the default chain',
      ),
    ),
    client: clientWith('send', 'use an S3Client'),
    upload: forSdk,
    ...cloudEntries,
  }),
  cloudRules(['region', 'endpoint', 'forcePathStyle', 'credentials']),
  v.check(
    (options) => !options.public || !isR2Api(options.cdnUrl ?? options.publicEndpoint ?? options.endpoint),
    "R2's S3 endpoint answers signed requests only, so it gives no public URLs; " +
      "set `cdnUrl` to the bucket's custom domain or its r2.dev URL",
  ),
);

export function checkS3Options(options: S3StorageOptions): void {
  check(schema, givenOptions(options), ADAPTER);
}

function isR2Api(url: string | undefined): boolean {
  return url !== undefined && new URL(url).hostname.endsWith('.r2.cloudflarestorage.com');
}

/** Builds the URL from the options, because a client gives its region and endpoint only asynchronously. */
export function bucketUrlOf(options: S3StorageOptions): string {
  const { bucket, region } = options;
  const domain = region?.startsWith('cn-') ? 'amazonaws.com.cn' : 'amazonaws.com';
  const custom = options.publicEndpoint ?? options.endpoint;
  const service = custom ?? (region && `https://s3.${region}.${domain}`);
  if (!service) {
    throw new ActiveBlobError(
      'misconfigured',
      `${ADAPTER} cannot tell the URL of a public bucket: add \`cdnUrl\`, or \`region\` without a client.`,
    );
  }
  // A dot in the name would not match the service's wildcard certificate.
  const inPath = (options.forcePathStyle ?? custom !== undefined) || bucket.includes('.');
  return inPath ? `${service.replace(/\/$/, '')}/${bucket}` : service.replace('://', `://${bucket}.`);
}
