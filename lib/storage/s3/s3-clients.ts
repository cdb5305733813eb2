import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { S3Client } from '@aws-sdk/client-s3';
import type { S3StorageOptions } from './s3-options.js';

/** Many S3-compatible services refuse the SDK's own checksums. Each write carries an MD5 instead. */
const NO_SDK_CHECKSUMS = {
  requestChecksumCalculation: 'WHEN_REQUIRED',
  responseChecksumValidation: 'WHEN_REQUIRED',
} as const;

export function createClient({ region, endpoint, forcePathStyle, credentials }: S3StorageOptions): S3Client {
  return new S3Client({
    ...NO_SDK_CHECKSUMS,
    region: region ?? (endpoint && (process.env.AWS_REGION ?? 'us-east-1')),
    endpoint,
    forcePathStyle: forcePathStyle ?? endpoint !== undefined,
    credentials,
    // The SDK's own agents stop at 50 sockets, which 50 slow downloads would use up.
    requestHandler: {
      httpAgent: new HttpAgent({ keepAlive: true }),
      httpsAgent: new HttpsAgent({ keepAlive: true }),
    },
  });
}

/**
 * This client only signs URLs. The app's own client would sign the checksum of an empty body into every upload URL.
 */
export function createSigningClient({ config }: S3Client, publicEndpoint: string | undefined): S3Client {
  return new S3Client({
    ...NO_SDK_CHECKSUMS,
    region: config.region,
    credentials: config.credentials,
    endpoint: publicEndpoint ?? config.endpoint,
    forcePathStyle: config.forcePathStyle,
    useAccelerateEndpoint: config.useAccelerateEndpoint,
    useDualstackEndpoint: config.useDualstackEndpoint,
    useFipsEndpoint: config.useFipsEndpoint,
  });
}
