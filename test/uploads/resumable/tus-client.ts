import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Upload } from 'tus-js-client';
import type { TestApp } from '../../support/app.js';
import type { TestFile } from '../direct/direct-client.js';

export const TUS = { 'Tus-Resumable': '1.0.0' };

/** Uploads with tus-js-client. Resolves to the upload's URL and the signed id of the last response. */
export function uploadWithTus(endpoint: string, file: TestFile, options: Upload['options'] = {}) {
  return new Promise<{ url: string; signedId: string }>((resolve, reject) => {
    const upload: Upload = new Upload(file.data, {
      endpoint,
      metadata: { filename: file.filename, filetype: file.contentType ?? '' },
      retryDelays: null,
      onError: reject,
      onSuccess: ({ lastResponse }) =>
        resolve({ url: upload.url!, signedId: lastResponse.getHeader('Upload-Signed-Id')! }),
      ...options,
    });
    upload.start();
  });
}

export function create(app: TestApp, { data, filename }: TestFile, headers = {}) {
  const metadata = `filename ${Buffer.from(filename).toString('base64')}`;
  return app.fetch('/blobs/resumable', {
    method: 'POST',
    headers: { ...TUS, 'Upload-Length': String(data.length), 'Upload-Metadata': metadata, ...headers },
  });
}

/** Starts an upload, and gives its path. */
export async function begin(app: TestApp, file: TestFile, headers = {}) {
  return (await create(app, file, headers)).headers.get('Location')!;
}

export function patch(app: TestApp, path: string, data: Buffer, offset = 0, headers = {}) {
  const type = { 'Content-Type': 'application/offset+octet-stream' };
  return app.fetch(path, {
    method: 'PATCH',
    headers: { ...TUS, ...type, 'Upload-Offset': String(offset), ...headers },
    body: new Uint8Array(data),
  });
}

export function send(app: TestApp, method: string, path: string, headers = {}) {
  return app.fetch(path, { method, headers: { ...TUS, ...headers } });
}

/** The files of the default store. */
export function unfinishedFiles(app: TestApp) {
  return readdir(join(app.storage.spoolDirectory, 'activeblob.resumable'));
}
