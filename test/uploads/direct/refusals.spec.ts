import { once } from 'node:events';
import { request } from 'node:http';
import { afterAll, describe, expect, it, jest } from '@jest/globals';
import { S3Storage } from 'nestjs-activeblob/s3';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { answerOf, eventually, json } from '../../support/http.js';
import { savePost } from '../../support/posts.js';
import { type S3Server, startS3Server } from '../../support/s3-server.js';
import { declare, OPEN, put, stagedFiles, uploadDirectly } from './direct-client.js';

describe('a PUT to the app', () => {
  const app = useApp({ options: OPEN });
  const file = text('a.txt', 'twelve bytes');

  /** A PUT whose body the test writes itself. */
  function openPut({ url, headers }, more = {}) {
    const outgoing = request(app.url + url, {
      method: 'PUT',
      headers: { ...headers, ...more },
      agent: false,
    });
    return outgoing.on('error', () => undefined);
  }

  it.each([
    ['more bytes than declared', 'twelve bytes and more', 413, 'too_large'],
    ['fewer bytes than declared', 'twelve', 422, 'upload_incomplete'],
    ['other bytes than declared', 'TWELVE BYTES', 422, 'checksum_mismatch'],
  ])('with %s is refused, and can be repeated', async (_, sent, status, code) => {
    const { body } = await declare(app, file);
    const answer = await answerOf(put(app, body.direct_upload, Buffer.from(sent)));
    expect(answer).toMatchObject({ status, body: { code } });
    expect(await stagedFiles(app)).toEqual([]);
    await put(app, body.direct_upload, file.data);
    expect((await app.blobs.findSigned(body.signed_id)).size).toBe(12);
  });

  it('without a length is refused while the client is still sending', async () => {
    const outgoing = openPut((await declare(app, file)).body.direct_upload);
    outgoing.write(Buffer.alloc(100_000));
    expect((await once(outgoing, 'response'))[0].statusCode).toBe(413);
    outgoing.destroy();
  });

  it('that is cut leaves no file', async () => {
    const before = await app.files();
    const { body } = await declare(app, { ...file, data: Buffer.alloc(2_000_000) });
    const outgoing = openPut(body.direct_upload, { 'Content-Length': 2_000_000 });
    outgoing.write(Buffer.alloc(1_000_000));
    await eventually(async () => expect(await app.files()).toHaveLength(before.length + 1));
    outgoing.destroy();
    await eventually(async () => expect(await app.files()).toEqual(before));
  });

  it('says so when a body parser has taken its bytes', async () => {
    const data = Buffer.from('{}');
    const { body } = await declare(app, { data, filename: 'a.json', contentType: 'application/json' });
    const target = { ...body.direct_upload, headers: { 'Content-Type': 'application/json' } };
    expect((await answerOf(put(app, target, data))).body.message).toMatch(/no body parser/);
  });

  it('changes nothing after the upload was attached', async () => {
    const { signedId, target } = await uploadDirectly(app, file);
    await savePost(app, { cover: signedId });
    expect((await put(app, target, file.data)).status).toBe(404);
    expect(await stagedFiles(app)).toEqual([]);
  });

  it('needs its own token, in time', async () => {
    const { signed_id, direct_upload } = (await declare(app, file)).body;
    const borrowed = { ...direct_upload, url: `/blobs/direct-uploads/${signed_id}` };
    expect((await put(app, borrowed, file.data)).status).toBe(404);
    const token = direct_upload.url.split('/').at(-1);
    await expect(app.blobs.findSigned(token)).rejects.toMatchObject({ code: 'invalid_signed_id' });

    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 901_000);
    const late = await answerOf(put(app, direct_upload, file.data)).finally(() => clock.mockRestore());
    expect(late).toMatchObject({ status: 404, body: { message: 'This upload URL has expired.' } });
  });

  it('that never came gives a 422 at attach', async () => {
    await expect(savePost(app, { cover: (await declare(app, file)).body.signed_id })).rejects.toMatchObject({
      status: 422,
      code: 'upload_incomplete',
      field: 'cover',
    });
  });

  it.each([
    ['byte_size', -1],
    ['byte_size', '12'],
    ['byte_size', 1.5],
    ['checksum', 'd41d8cd98f00b204e9800998ecf8427e'],
    ['checksum', undefined],
    ['filename', {}],
    ['content_type', 7],
  ])('is not offered for a %s of %j', async (name, value) => {
    const { status, body } = await declare(app, file, { [name]: value });
    expect(status).toBe(400);
    expect(body.message).toEqual(expect.stringContaining(`blob.${name}`));
  });

  it.each([{}, [], { blob: null }])('is not offered for the body %j', async (body) => {
    expect((await app.fetch('/blobs/direct-uploads', json(body))).status).toBe(400);
  });
});

describe('a storage that checks nothing of a PUT', () => {
  let s3: S3Server;
  let storage: S3Storage;
  const app = useApp(async () => {
    s3 = await startS3Server();
    storage = new S3Storage(await s3.newBucket());
    return { options: { ...OPEN, storage } };
  });
  afterAll(() => s3.close());
  const file = text('a.txt', 'twelve bytes');

  async function stage(sent: string) {
    const { body } = await declare(app, file);
    const target = { url: body.direct_upload.url, headers: {} };
    expect((await put(app, target, Buffer.from(sent))).status).toBe(200);
    return { signedId: body.signed_id, target };
  }

  it.each([
    ['twelve bytes and more', 'too_large'],
    ['twelve', 'upload_incomplete'],
    ['TWELVE BYTES', 'checksum_mismatch'],
  ])('has "%s" refused at attach', async (sent, code) => {
    const { signedId } = await stage(sent);
    await expect(savePost(app, { cover: signedId })).rejects.toMatchObject({ code, field: 'cover' });
    expect(await app.count('blobs')).toBe(0);
  });

  it('lets a PUT after the first use change nothing', async () => {
    const { signedId, target } = await stage('twelve bytes');
    const { post } = await savePost(app, { cover: signedId });
    expect((await put(app, target, Buffer.from('TWELVE BYTES'))).status).toBe(200);
    expect(await app.blobs.download(post.cover!)).toEqual(file.data);
    expect(await app.blobs.download(await app.blobs.findSigned(signedId))).toEqual(file.data);
  });
});
