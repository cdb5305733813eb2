import { randomBytes } from 'node:crypto';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { FileStore } from '@tus/file-store';
import { ERRORS } from '@tus/server';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { OPEN } from '../direct/direct-client.js';
import { begin, patch, send, uploadWithTus } from './tus-client.js';

const file = { data: randomBytes(1000), filename: 'a.bin' };

describe('the tus endpoint', () => {
  const app = useApp({ options: OPEN });
  const upload = (options: object) => uploadWithTus(`${app.url}/blobs/resumable`, file, options);
  afterEach(() => void jest.restoreAllMocks());

  it('takes a POST for the method in X-HTTP-Method-Override', async () => {
    const { signedId } = await upload({ overridePatchMethod: true, chunkSize: 400 });
    expect(await app.blobs.download(await app.blobs.findSigned(signedId))).toEqual(file.data);

    const path = await begin(app, file);
    const statuses: number[] = [];
    for (const method of ['', 'GET', 'POST', 'HEAD', 'DELETE', 'HEAD'])
      statuses.push((await send(app, 'POST', path, { 'X-HTTP-Method-Override': method })).status);
    expect(statuses).toEqual([404, 404, 404, 200, 204, 404]);
  });

  it.each([{ uploadLengthDeferred: true, chunkSize: 400 }, { parallelUploads: 2 }])(
    'refuses %j with a status that clients do not retry',
    async (options) => {
      await expect(upload(options)).rejects.toThrow(/response code: 400.*invalid_form.*Upload-Length/);
    },
  );

  it('logs a write that its store fails', async () => {
    const small = text();
    const path = await begin(app, small);
    jest.spyOn(FileStore.prototype, 'write').mockRejectedValueOnce(ERRORS.FILE_WRITE_ERROR);
    expect((await patch(app, path, small.data)).status).toBe(503);
    expect(app.logs.join()).toContain(ERRORS.FILE_WRITE_ERROR.body.trim());
    expect((await patch(app, path, small.data)).status).toBe(204);
  });
});

describe.each([
  ['https://example.com/backend', 'https://example.com/backend/api/blobs/resumable/'],
  ['https://cdn.example.com', '/api/blobs/resumable/'],
  ['https://cdn.example.com/api', '/api/blobs/resumable/'],
])('with the baseUrl %s', (baseUrl, start) => {
  const app = useApp({ options: { ...OPEN, baseUrl }, configure: (nest) => nest.setGlobalPrefix('api') });

  it(`an upload is at ${start}`, async () => {
    const { headers } = await send(app, 'POST', '/api/blobs/resumable', { 'Upload-Length': '1000' });
    const id = headers.get('Location')!.split('/').at(-1)!;
    expect(headers.get('Location')).toBe(start + id);
    expect((await patch(app, `/api/blobs/resumable/${id}`, file.data)).status).toBe(204);
  });
});
