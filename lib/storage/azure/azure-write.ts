import { randomUUID } from 'node:crypto';
import type { BlockBlobClient } from '@azure/storage-blob';
import type { StorageObject } from '../blob-storage.js';
import { PART_SIZE, sendParts, wholeOf } from '../cloud/object-parts.js';
import type { Requests } from '../cloud/requests.js';
import type { AzureStorageOptions } from './azure-options.js';

interface Write extends Pick<AzureStorageOptions, 'cacheControl' | 'tier'> {
  blob: BlockBlobClient;
  requests: Requests;
  action: string;
  contentType: string;
}

export async function writeObject(write: Write, object: StorageObject): Promise<void> {
  const { blob, requests, action, tier } = write;
  const blobHTTPHeaders = {
    blobContentType: write.contentType,
    blobContentDisposition: object.disposition,
    blobCacheControl: write.cacheControl,
  };
  if (object.size > PART_SIZE) {
    const ids = await stageBlocks(write, object);
    await requests.send(action, (abortSignal) =>
      blob.commitBlockList(ids, { blobHTTPHeaders, tier, abortSignal }),
    );
    return;
  }
  const { bytes, md5 } = await wholeOf(object);
  const options = { blobHTTPHeaders: { ...blobHTTPHeaders, blobContentMD5: md5 }, tier };
  await requests.send(
    action,
    (abortSignal) => blob.upload(bytes, bytes.length, { ...options, abortSignal }),
    bytes.length,
  );
}

/** Azure cannot abort an upload. Uncommitted blocks stay invisible, and Azure deletes them after a week. */
function stageBlocks({ blob, requests, action }: Write, object: StorageObject): Promise<string[]> {
  return sendParts(object, async ({ bytes, md5 }) => {
    // Random, so that two writes of one key cannot mix their blocks.
    const id = Buffer.from(randomUUID()).toString('base64');
    await requests.send(
      action,
      (abortSignal) =>
        blob.stageBlock(id, bytes, bytes.length, { transactionalContentMD5: md5, abortSignal }),
      bytes.length,
    );
    return id;
  });
}
