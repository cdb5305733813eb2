import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Logger } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { contentDisposition } from '../../file-types/content-disposition.js';
import { setCacheHeaders } from '../cache-headers.js';
import { exposeHeaders } from '../exposed-headers.js';
import { type ZipEntry, ZipStream } from './zip-stream.js';

/** Rejects only if the response has not started. After that, a failure closes the connection. */
export async function sendZip(
  request: IncomingMessage,
  response: ServerResponse,
  entries: ZipEntry[],
  filename: string,
): Promise<void> {
  const isHead = request.method === 'HEAD';
  // The first file is opened before the headers are sent, so that a storage that is down gives an error status.
  const first = isHead ? undefined : await entries[0]?.open();
  try {
    if (response.headersSent)
      throw new ActiveBlobError('misused', 'The archive cannot be sent, as the response has begun already.');
    const zip = new ZipStream(withFirstOpened(entries, first));
    setHeaders(response, zip.size, filename);
    if (isHead) response.end();
    else await pipeline(zip, response).catch(logIfOurs);
  } finally {
    first?.destroy();
  }
}

function withFirstOpened(entries: ZipEntry[], first: Readable | undefined): ZipEntry[] {
  return entries.map((entry, index) =>
    first && index === 0 ? { ...entry, open: () => Promise.resolve(first) } : entry,
  );
}

function setHeaders(response: ServerResponse, size: number, filename: string): void {
  response.statusCode = 200;
  exposeHeaders(response);
  setCacheHeaders(response, { shared: false, maxAge: 0 });
  response.setHeader('Content-Type', 'application/zip');
  response.setHeader('Content-Disposition', contentDisposition('attachment', filename));
  response.setHeader('Content-Length', size);
  response.setHeader('Accept-Ranges', 'none');
  response.setHeader('X-Content-Type-Options', 'nosniff');
  response.setHeader('Content-Security-Policy', "default-src 'none'; sandbox");
}

/** Any other error means that the client disconnected. */
function logIfOurs(error: unknown): void {
  if (error instanceof ActiveBlobError)
    new Logger('ActiveBlob').error(`The download of a ZIP archive was interrupted. ${error.message}`);
}
