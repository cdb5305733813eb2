import { createHash } from 'node:crypto';
import type { UploadTarget, UploadTargetOptions } from 'nestjs-activeblob';

export function declaring(body: string, algorithm: 'md5' | 'sha256' = 'md5'): UploadTargetOptions {
  const checksum = { algorithm, base64: createHash(algorithm).update(body).digest('base64') };
  return { expiresIn: 300, size: Buffer.byteLength(body), contentType: 'text/html', checksum };
}

export async function statusOf(url: string, init?: RequestInit) {
  const response = await fetch(url, init);
  await response.arrayBuffer();
  return response.status;
}

export function put({ url, headers }: UploadTarget, body: string, changed: Record<string, string> = {}) {
  return statusOf(url, { method: 'PUT', headers: { ...headers, ...changed }, body });
}

/** Asks as a browser does before its PUT, and gives the origin that is allowed. */
export async function preflight({ url, headers }: UploadTarget, origin: string) {
  const response = await fetch(url, {
    method: 'OPTIONS',
    headers: {
      Origin: origin,
      'Access-Control-Request-Method': 'PUT',
      'Access-Control-Request-Headers': Object.keys(headers).join(',').toLowerCase(),
    },
  });
  await response.arrayBuffer();
  return response.headers.get('Access-Control-Allow-Origin');
}

export const asText = { expiresIn: 300, contentType: 'text/plain', contentDisposition: 'inline' };
