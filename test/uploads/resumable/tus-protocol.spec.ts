import { randomBytes } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { FileStore } from '@tus/file-store';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { useFolder } from '../../support/folders.js';
import { begin, create, patch, send } from './tus-client.js';

const directory = useFolder();
const store = new FileStore({ directory });
const authorize = jest.fn(() => true);
const app = useApp({ options: { directUploads: { authorize, resumable: { store } } } });
afterEach(() => void jest.restoreAllMocks());

describe.each(['unfinished', 'finished'])('an upload that is %s', (state) => {
  async function start(headers = {}) {
    const file = text();
    const path = await begin(app, file, headers);
    if (state === 'finished') await patch(app, path, file.data);
    return { path, offset: state === 'finished' ? file.data.length : 0, size: file.data.length };
  }

  it('answers a HEAD with its metadata as it was sent', async () => {
    const metadata = 'filename YS50eHQ=,secret,digest /wD+';
    const { path, offset, size } = await start({ 'Upload-Metadata': metadata });
    const { headers } = await send(app, 'HEAD', path);
    expect(Object.fromEntries(headers)).toMatchObject({
      'upload-metadata': metadata,
      'upload-offset': String(offset),
      'upload-length': String(size),
      'tus-resumable': '1.0.0',
      'cache-control': 'no-store',
      'access-control-expose-headers': expect.stringContaining('Upload-Metadata'),
    });
  });

  it('has no metadata if the header was empty', async () => {
    const { path } = await start({ 'Upload-Metadata': '' });
    const response = await send(app, 'HEAD', path);
    expect(response.status).toBe(200);
    expect(response.headers.get('Upload-Metadata')).toBeNull();
  });

  it.each(['HEAD', 'PATCH', 'DELETE'])('refuses a %s of another version, or of none', async (method) => {
    const { path } = await start();
    for (const response of [
      await send(app, method, path, { 'Tus-Resumable': '0.2.2' }),
      await app.fetch(path, { method }),
    ]) {
      expect(response.status).toBe(412);
      expect(response.headers.get('Tus-Version')).toBe('1.0.0');
      expect(response.headers.get('Upload-Signed-Id')).toBeNull();
    }
    expect((await send(app, 'HEAD', path)).status).toBe(200);
  });

  it.each([
    [{ 'Content-Type': 'text/plain' }, 415],
    [{ 'Upload-Offset': 'x' }, 400],
    [{ 'Upload-Offset': '1' }, 409],
  ])('answers a PATCH with %j with %d', async (headers, status) => {
    const { path, offset } = await start();
    expect((await patch(app, path, Buffer.alloc(0), offset, headers)).status).toBe(status);
  });

  it('refuses bytes past its length', async () => {
    const { path, offset, size } = await start();
    expect((await patch(app, path, Buffer.alloc(size + 1), offset)).status).toBe(413);
  });
});

describe('the endpoint', () => {
  it('creates no upload for another version', async () => {
    const before = await app.count('uploads');
    expect((await create(app, text(), { 'Tus-Resumable': '2.0.0' })).status).toBe(412);
    expect(await app.count('uploads')).toBe(before);
  });

  it('names its size limit, and no extension that it refuses', async () => {
    const { headers } = await app.fetch('/blobs/resumable', { method: 'OPTIONS' });
    expect(headers.get('Tus-Version')).toBe('1.0.0');
    expect(headers.get('Tus-Max-Size')).toBe(String(5 * 1024 ** 3));
    expect(headers.get('Tus-Extension')).toBe('creation,creation-with-upload,termination,expiration');
  });

  it('lets no cache keep the 404 of a HEAD', async () => {
    const { headers } = await send(app, 'HEAD', '/blobs/resumable/nonsense');
    expect(headers.get('Cache-Control')).toBe('no-store');
  });

  it('does not blame the store for an error of authorize', async () => {
    authorize.mockImplementationOnce(() => {
      throw new Error('a bug');
    });
    expect((await create(app, text())).status).toBe(500);
  });
});

describe.each([
  ['an Error', new Error('disk /secret is full')],
  ['an error of tus', { status_code: 500, body: 'disk /secret is full' }],
])('a store that fails with %s gives a 503', (_, error) => {
  it('when it cannot create, logs why, and keeps no row', async () => {
    const before = await app.count('uploads');
    app.logs.length = 0;
    jest.spyOn(store, 'create').mockRejectedValueOnce(error);
    const response = await create(app, text());
    expect(await response.json()).toMatchObject({
      statusCode: 503,
      code: 'storage_failed',
      message: 'Service Unavailable',
    });
    expect(app.logs.join()).toContain('disk /secret is full');
    expect(await app.count('uploads')).toBe(before);
  });

  it.each(['write', 'getUpload'] as const)(
    'when %s fails in a PATCH, which can be sent again',
    async (method) => {
      const file = { data: randomBytes(2_000_000), filename: 'a.bin' };
      const path = await begin(app, file);
      jest.spyOn(store, method).mockRejectedValueOnce(error);
      expect((await patch(app, path, file.data)).status).toBe(503);
      expect((await patch(app, path, file.data)).status).toBe(204);
    },
  );

  it.each([
    ['getUpload', 'HEAD', 200],
    ['remove', 'DELETE', 204],
  ] as const)('when %s fails in a %s, which can be sent again', async (method, verb, status) => {
    const path = await begin(app, text());
    jest.spyOn(store, method).mockRejectedValueOnce(error);
    expect((await send(app, verb, path)).status).toBe(503);
    expect((await send(app, verb, path)).status).toBe(status);
  });
});

describe('FileStore calls a file that it cannot use missing, but the answer is a 503', () => {
  it.each([
    ['HEAD', '.json'],
    ['DELETE', ''],
  ])('to a %s', async (method, suffix) => {
    const path = await begin(app, text());
    const file = join(directory, path.split('/').at(-1)! + suffix);
    await rm(file);
    await mkdir(file);
    expect((await send(app, method, path)).status).toBe(503);
  });
});
