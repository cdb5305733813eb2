import { randomBytes } from 'node:crypto';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { savePost } from '../../support/posts.js';
import { age, declare, OPEN } from '../direct/direct-client.js';
import { begin, create, patch, send, TUS, unfinishedFiles, uploadWithTus } from './tus-client.js';

describe('a resumable upload', () => {
  const app = useApp({ options: { ...OPEN, limits: { fileSize: '1KB' } } });
  afterEach(() => void jest.restoreAllMocks());

  it.each([
    ['in one request', 700_000, {}],
    ['in chunks', 700_000, { chunkSize: 200_000 }],
    ['with its creation', 700_000, { uploadDataDuringCreation: true }],
    ['of no bytes', 0, {}],
  ])('%s ends in a signed id, and leaves the tus store', async (_, size, options) => {
    const file = { data: randomBytes(size), filename: "it's 100% é.bin" };
    const { signedId } = await uploadWithTus(`${app.url}/blobs/resumable`, file, options);
    const { post } = await savePost(app, { cover: signedId });
    expect(post.cover!.filename).toBe(file.filename);
    expect((await app.blobs.download(post.cover!)).equals(file.data)).toBe(true);
    expect(await unfinishedFiles(app)).toEqual([]);
  });

  it('tells its signed id again when the last response was lost, until that expires', async () => {
    const file = text();
    const path = await begin(app, file);
    const signedId = (await patch(app, path, file.data)).headers.get('Upload-Signed-Id');
    expect(signedId).toEqual(expect.any(String));

    const resumed = await uploadWithTus(app.url, file, { uploadUrl: app.url + path });
    expect(resumed.signedId).toBe(signedId);
    expect((await patch(app, path, text().data)).status).toBe(409);
    expect((await send(app, 'DELETE', path)).status).toBe(400);
    await age(app, '2 days');
    expect((await send(app, 'HEAD', path)).status).toBe(404);
  });

  it('is finished by a HEAD when the storage failed at its last byte', async () => {
    const file = text();
    const path = await begin(app, file);
    jest.spyOn(app.storage, 'put').mockRejectedValueOnce(new Error('disk full'));
    expect((await patch(app, path, file.data)).status).toBe(503);
    const signedId = (await send(app, 'HEAD', path)).headers.get('Upload-Signed-Id')!;
    expect(await app.blobs.download(await app.blobs.findSigned(signedId))).toEqual(file.data);
  });

  it('gives neither a signed id nor its bytes while unfinished, and can be cancelled', async () => {
    const file = text();
    const path = await begin(app, file);
    await patch(app, path, file.data.subarray(0, 5));
    const { headers } = await send(app, 'HEAD', path);
    expect(headers.get('Upload-Offset')).toBe('5');
    expect(headers.get('Upload-Signed-Id')).toBeNull();
    expect((await send(app, 'GET', path)).status).toBe(404);

    expect((await send(app, 'DELETE', path)).status).toBe(204);
    expect((await send(app, 'HEAD', path)).status).toBe(404);
    expect(await unfinishedFiles(app)).toEqual([]);
  });

  it('takes no more bytes than declared, and none at a wrong offset', async () => {
    const file = text();
    const path = await begin(app, file);
    expect((await patch(app, path, Buffer.concat([file.data, file.data]))).status).toBe(413);
    expect((await patch(app, path, file.data.subarray(3), 3)).status).toBe(409);
    expect((await patch(app, `${path}?a=b/c`, file.data)).status).toBe(204);
  });

  it('must state its length', async () => {
    const headers = { ...TUS, 'Upload-Defer-Length': '1' };
    expect((await app.fetch('/blobs/resumable', { method: 'POST', headers })).ok).toBe(false);
    expect((await create(app, text(), { 'Upload-Length': '-1' })).status).toBe(400);
  });

  it('is not found under the id of a direct upload, or under no id at all', async () => {
    await declare(app, text());
    const [{ id }] = await app.sql(`select id from active_blob_uploads where direct->>'resumable' = 'false'`);
    for (const name of [id, 'nonsense', '..%2Fa'])
      expect((await send(app, 'HEAD', `/blobs/resumable/${name}`)).status).toBe(404);
  });

  it('leaves CORS to the app, and exposes its signed id', async () => {
    const file = text();
    const origin = { Origin: 'https://elsewhere.example' };
    const path = await begin(app, file);
    for (const { headers } of [
      await patch(app, path, file.data, 0, origin),
      await send(app, 'HEAD', path, origin),
    ]) {
      expect(headers.get('Access-Control-Allow-Origin')).toBeNull();
      expect(headers.get('Access-Control-Expose-Headers')).toContain('Upload-Signed-Id');
    }
  });
});
