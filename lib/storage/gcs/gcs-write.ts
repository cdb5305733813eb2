import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import type { CreateWriteStreamOptions, File } from '@google-cloud/storage';
import type { StorageObject } from '../blob-storage.js';
import { chunksOf, PART_SIZE, wholeOf } from '../cloud/object-parts.js';
import type { Requests } from '../cloud/requests.js';
import type { GcsStorageOptions } from './gcs-options.js';
import { retrying } from './gcs-retry.js';

interface Write extends Pick<GcsStorageOptions, 'cacheControl' | 'upload'> {
  file: File;
  requests: Requests;
  action: string;
}

/** SDK 9 separates the parts of every one-request upload with this text, so such an upload cannot contain it. */
const FIXED_BOUNDARY = 'storage_multipart_boundary';

export async function writeObject(write: Write, object: StorageObject): Promise<void> {
  const { file, requests, action } = write;
  if (object.size <= PART_SIZE) {
    const { bytes, md5 } = await wholeOf(object);
    const resumable = bytes.includes(FIXED_BOUNDARY);
    const save = (): Promise<void> => file.save(bytes, { ...optionsOf(write, object, md5), resumable });
    return requests.send(action, (signal) => retrying(signal, save), object.size);
  }
  // We send the checksum before the bytes, so that the service refuses corrupt data before it replaces an object.
  const hash = createHash('md5');
  for await (const chunk of chunksOf(object)) hash.update(chunk);
  const md5 = hash.digest();

  const stalled = new AbortController();
  const idleSeconds = 2 * requests.timeout;
  const timer = setTimeout(
    () => stalled.abort(new Error(`no progress in ${idleSeconds} s`)),
    idleSeconds * 1000,
  );
  const { signal } = stalled;
  async function* watched(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunksOf(object)) {
      timer.refresh();
      yield chunk;
    }
  }
  try {
    await retrying(signal, () =>
      pipeline(watched, file.createWriteStream(optionsOf(write, object, md5)), { signal }),
    );
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    clearTimeout(timer);
  }
}

function optionsOf(
  { upload, cacheControl }: Write,
  object: StorageObject,
  md5: Buffer,
): CreateWriteStreamOptions {
  return {
    predefinedAcl: upload?.predefinedAcl,
    // The SDK's own check comes after the write, and computes CRC32C in JavaScript.
    validation: false,
    metadata: {
      md5Hash: md5.toString('base64'),
      contentType: object.contentType,
      contentDisposition: object.disposition,
      cacheControl,
      storageClass: upload?.storageClass,
    },
  };
}
