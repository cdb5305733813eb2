import { Readable } from 'node:stream';
import type { File } from '@google-cloud/storage';
import type { ByteRange } from '../blob-storage.js';
import type { ResponseBody } from '../cloud/response-stream.js';
import { authHeaders } from './gcs-auth.js';

/**
 * We avoid `file.createReadStream` for two reasons. It cannot be cancelled while it waits, and destroying it
 * destroys the agent that all SDK requests share. The SDK still supplies the address and the credentials.
 */
export async function readObject(
  file: File,
  range: ByteRange | undefined,
  signal: AbortSignal,
): Promise<ResponseBody> {
  const { storage, bucket, name } = file;
  const headers = await authHeaders(storage);
  headers.set('Accept-Encoding', 'identity');
  if (range) headers.set('Range', `bytes=${range.start}-${range.end}`);

  const url = `${storage.baseUrl}/b/${bucket.name}/o/${encodeURIComponent(name)}?alt=media`;
  const response = await fetch(url, { headers, signal });
  if (!response.ok || !response.body) {
    const { status } = response;
    throw Object.assign(new Error(`${status} ${(await response.text()).slice(0, 500)}`), { status });
  }
  const length = response.headers.get('Content-Length');
  return { body: Readable.fromWeb(response.body), length: length === null ? undefined : Number(length) };
}
