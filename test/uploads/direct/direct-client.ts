import { hash } from 'node:crypto';
import type { UploadTarget } from 'nestjs-activeblob';
import type { TestApp } from '../../support/app.js';
import { answerOf, json } from '../../support/http.js';

export interface TestFile {
  data: Buffer;
  filename: string;
  contentType?: string;
}

export const OPEN = { directUploads: { authorize: () => true, resumable: true } };

/** The body that the Active Storage client sends first. */
export function declaration({ data, filename, contentType = 'text/plain' }: TestFile, changes = {}) {
  const checksum = hash('md5', data, 'base64');
  return { blob: { filename, content_type: contentType, byte_size: data.length, checksum, ...changes } };
}

export function declare(app: TestApp, file: TestFile, changes = {}) {
  return answerOf(app.fetch('/blobs/direct-uploads', json(declaration(file, changes))));
}

export function put(app: TestApp, { url, headers }: UploadTarget, data: Buffer) {
  return app.fetch(url, { method: 'PUT', headers, body: new Uint8Array(data) });
}

/** Declares and PUTs a file. `sent` is what the PUT carries in its place. */
export async function uploadDirectly(app: TestApp, file: TestFile, sent = file.data, changes = {}) {
  const { body } = await declare(app, file, changes);
  const response = await put(app, body.direct_upload, sent);
  if (!response.ok) throw new Error(`The PUT got ${response.status}: ${await response.text()}`);
  return { signedId: body.signed_id as string, target: body.direct_upload as UploadTarget };
}

export async function stagedFiles(app: TestApp) {
  return (await app.files()).filter((name) => name.startsWith('staging-'));
}

/** Makes every upload as old as if it had been left for that long. */
export function age(app: TestApp, interval: string) {
  return app.sql('update active_blob_uploads set created_at = created_at - $1::interval', [interval]);
}
