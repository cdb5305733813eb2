import type { Transform } from 'nestjs-activeblob';
import type { TestApp } from './app.js';
import { bodyOf } from './http.js';
import { look } from './pictures.js';

/** Stores the bytes, and fetches a picture of them by its URL. */
export async function fetchPicture(
  app: TestApp,
  data: Uint8Array,
  transform: Transform = {},
  init?: RequestInit,
) {
  const blob = await app.blobs.create({ data });
  return { blob, response: await app.fetch(blob.representation(transform).url(), init) };
}

/** The same, for a picture that must come. */
export async function pictureOf(
  app: TestApp,
  data: Uint8Array,
  transform: Transform = {},
  init?: RequestInit,
) {
  const { blob, response } = await fetchPicture(app, data, transform, init);
  if (!response.ok) throw new Error(await response.text());
  const bytes = await bodyOf(response);
  return {
    blob,
    bytes,
    headers: response.headers,
    type: response.headers.get('content-type'),
    ...(await look(bytes)),
  };
}

/** The same, for one that must be refused. */
export async function refusalOf(app: TestApp, data: Uint8Array, transform: Transform = {}): Promise<any> {
  return (await fetchPicture(app, data, transform)).response.json();
}
