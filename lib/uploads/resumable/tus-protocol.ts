import type { IncomingMessage, ServerResponse } from 'node:http';

export const SIGNED_ID = 'Upload-Signed-Id';
export const TUS_VERSION = '1.0.0';

const PATCH_TYPE = 'application/offset+octet-stream';
/** `authorize` needs the size of the whole file at the start. */
const REFUSED_EXTENSIONS = ['creation-defer-length', 'concatenation', 'concatenation-unfinished'];
const EXPOSED = [
  'Tus-Resumable',
  'Tus-Version',
  'Upload-Length',
  'Upload-Metadata',
  'Upload-Offset',
  SIGNED_ID,
];

/** Sets the headers that every response needs, including error responses. */
export function setTusHeaders(response: ServerResponse): void {
  response.setHeader('Tus-Resumable', TUS_VERSION);
  response.setHeader('Cache-Control', 'no-store');
  response.appendHeader('Access-Control-Expose-Headers', EXPOSED.join(', '));
}

/**
 * Sends an error response if the headers break the protocol, and returns whether it sent one. We check them here
 * because `@tus/server` does not see every request, and its statuses differ from the protocol's.
 */
export function refuseBadHeaders({ method, headers }: IncomingMessage, response: ServerResponse): boolean {
  const refuse = (status: number, reason: string): true => {
    response
      .writeHead(status, { 'Content-Type': 'text/plain', 'Tus-Version': TUS_VERSION })
      .end(`${reason}\n`);
    return true;
  };
  if (method === 'OPTIONS') return false;
  if (headers['tus-resumable'] !== TUS_VERSION) return refuse(412, `Send Tus-Resumable: ${TUS_VERSION}.`);
  if (method !== 'PATCH') return false;
  if (headers['content-type'] !== PATCH_TYPE) return refuse(415, `Send Content-Type: ${PATCH_TYPE}.`);
  if (!/^\d+$/.test(String(headers['upload-offset'])))
    return refuse(400, 'Send Upload-Offset as a number of bytes.');
  return false;
}

/** Some clients send an empty header when they have no metadata, and `@tus/server` refuses that. */
export function dropEmptyMetadata(request: IncomingMessage): void {
  if (request.headers['upload-metadata'] !== '') return;
  delete request.headers['upload-metadata'];
  request.rawHeaders = request.rawHeaders.filter(
    (_, at, all) => all[at - (at % 2)]?.toLowerCase() !== 'upload-metadata',
  );
}

export function offeredExtensions(ofStore: string[]): string {
  return ofStore.filter((extension) => !REFUSED_EXTENSIONS.includes(extension)).join(',');
}

/** The only PATCH that a finished upload accepts is an empty one at its final offset. */
export function statusWhenFinished({ method, headers }: IncomingMessage, size: number): number {
  if (method === 'HEAD') return 200;
  if (headers['upload-offset'] !== String(size)) return 409;
  return Number(headers['content-length']) > 0 ? 413 : 204;
}
