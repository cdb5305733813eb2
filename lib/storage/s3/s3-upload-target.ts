import { PutObjectCommand, type PutObjectCommandInput, type S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import type { UploadTargetOptions } from '../blob-storage.js';
import type { S3StorageOptions } from './s3-options.js';

const HEADER_OF_FIELD = {
  ContentType: 'Content-Type',
  ContentDisposition: 'Content-Disposition',
  ContentMD5: 'Content-MD5',
  ChecksumSHA256: 'x-amz-checksum-sha256',
  ServerSideEncryption: 'x-amz-server-side-encryption',
  SSEKMSKeyId: 'x-amz-server-side-encryption-aws-kms-key-id',
} as const;

type Field = keyof typeof HEADER_OF_FIELD;

/**
 * The bytes of a direct upload are unchecked. They therefore get only the encryption settings of `upload`, and no
 * ACL.
 */
export function stagingFields(
  { size, contentType, checksum }: UploadTargetOptions,
  upload: S3StorageOptions['upload'],
): Partial<PutObjectCommandInput> {
  return {
    ContentLength: size,
    ContentType: contentType,
    ContentDisposition: 'attachment',
    [checksum.algorithm === 'md5' ? 'ContentMD5' : 'ChecksumSHA256']: checksum.base64,
    ServerSideEncryption: upload?.ServerSideEncryption,
    SSEKMSKeyId: upload?.SSEKMSKeyId,
  };
}

/** Content-Length is signed too, but browsers set it themselves. */
export function headersOf(input: Partial<PutObjectCommandInput>): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [field, header] of Object.entries(HEADER_OF_FIELD)) {
    const value = input[field as Field];
    if (value) headers[header] = value;
  }
  return headers;
}

export function signPut(signer: S3Client, input: PutObjectCommandInput, expiresIn: number): Promise<string> {
  // Unless they are named, the SDK leaves Content-Type unsigned and moves x-amz-* into the query.
  const names = new Set(Object.keys(headersOf(input)).map((name) => name.toLowerCase()));
  return getSignedUrl(signer, new PutObjectCommand(input), {
    expiresIn,
    signableHeaders: names,
    unhoistableHeaders: names,
  });
}
