import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
  type CreateMultipartUploadCommandInput,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { StorageObject } from '../blob-storage.js';
import { PART_SIZE, sendParts, wholeOf, type Part } from '../cloud/object-parts.js';
import type { Requests } from '../cloud/requests.js';

interface Write {
  client: S3Client;
  requests: Requests;
  action: string;
  input: CreateMultipartUploadCommandInput;
}

export async function writeObject(write: Write, object: StorageObject): Promise<void> {
  if (object.size > PART_SIZE) return writeInParts(write, object);
  const { client, requests, action, input } = write;
  const put = new PutObjectCommand({ ...input, ...bodyOf(await wholeOf(object)) });
  await requests.send(action, (abortSignal) => client.send(put, { abortSignal }), object.size);
}

async function writeInParts(
  { client, requests, action, input }: Write,
  object: StorageObject,
): Promise<void> {
  const create = new CreateMultipartUploadCommand(input);
  const { UploadId } = await requests.send(action, (abortSignal) => client.send(create, { abortSignal }));
  const upload = { Bucket: input.Bucket, Key: input.Key, UploadId };
  try {
    const Parts = await sendParts(object, async (part) => {
      const put = new UploadPartCommand({ ...upload, PartNumber: part.number, ...bodyOf(part) });
      const { ETag } = await requests.send(
        action,
        (abortSignal) => client.send(put, { abortSignal }),
        part.bytes.length,
      );
      return { PartNumber: part.number, ETag };
    });
    const complete = new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } });
    // Some services copy the parts together now, which takes longer the more there are.
    await requests.send(action, (abortSignal) => client.send(complete, { abortSignal }), object.size / 64);
  } catch (error) {
    const abort = new AbortMultipartUploadCommand(upload);
    // In an outage this fails too, and the parts are left to the bucket's lifecycle rule.
    await requests.send(action, (abortSignal) => client.send(abort, { abortSignal })).catch(() => undefined);
    throw error;
  }
}

function bodyOf({ bytes, md5 }: Part): { Body: Buffer; ContentMD5: string } {
  return { Body: bytes, ContentMD5: md5.toString('base64') };
}
