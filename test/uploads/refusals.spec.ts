import { randomBytes } from 'node:crypto';
import { readdirSync, readlinkSync } from 'node:fs';
import { afterEach, describe, expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import {
  answerOf,
  eventually,
  form,
  json,
  LAST_BOUNDARY,
  openForm,
  partHead,
  rawForm,
} from '../support/http.js';
import { exists, savePost } from '../support/posts.js';
import { UploadsController } from './uploads.controller.js';

const limits = { fileSize: '4MB', files: 5, fields: 10, fieldSize: 100 };
const fileHead = (name = 'file') => partHead(`name="${name}"; filename="a.bin"`);
const large = () => ({ data: randomBytes(600_000), filename: 'large.bin' });
const repeat = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

describe('nothing is left of', () => {
  const app = useApp({ controllers: [UploadsController], options: { limits } });
  const post = (path: string, init: RequestInit) => answerOf(app.fetch(path, init));

  afterEach(async () => {
    await eventually(async () => {
      expect(await app.count('blobs')).toBe(0);
      expect(await app.count('uploads')).toBe(0);
      expect(await app.files()).toEqual([]);
    });
    expect((await post('/optional', form(['next', 'request']))).status).toBe(201);
  });

  const wholeFile = `${fileHead()}whole\r\n`;
  const field = (name: string) =>
    rawForm(`${wholeFile}${partHead(`name="${name}"`, 'text/plain')}1\r\n${LAST_BOUNDARY}`);
  test.each<[string, RequestInit, string]>([
    ['a truncated file', rawForm(`${fileHead()}${'x'.repeat(600_000)}`), 'invalid_form'],
    ['a form without its end', rawForm(`${wholeFile}--edge\r\nContent-Dis`), 'invalid_form'],
    [
      'a malformed header',
      rawForm(`${wholeFile}--edge\r\nno header\r\n\r\n1\r\n${LAST_BOUNDARY}`),
      'invalid_form',
    ],
    ['an empty body', rawForm(''), 'invalid_form'],
    [
      'no boundary',
      { ...rawForm(wholeFile), headers: { 'content-type': 'multipart/form-data' } },
      'invalid_form',
    ],
    ['an empty field name', field(''), 'invalid_form'],
    ['a file without a field name', rawForm(`${fileHead('')}x\r\n${LAST_BOUNDARY}`), 'invalid_form'],
    ['a deeply nested name', field(`a${'[a]'.repeat(2000)}`), 'invalid_form'],
    ['__proto__', field('__proto__[polluted]'), 'invalid_form'],
    ['a field that is both text and a group', form(['a', '1'], ['a[b]', '2']), 'invalid_form'],
    ['an unexpected file', form(['file', large()], ['other', large()]), 'unexpected_file'],
  ])('%s, which gets a 400', async (_, sent, code) => {
    expect(await post('/one', sent)).toMatchObject({ status: 400, body: { code } });
  });

  test.each<[string, string, RequestInit, number]>([
    [
      'limits.fileSize',
      '/one',
      form(['file', { data: Buffer.alloc(4 * 1024 ** 2 + 1), filename: 'a' }]),
      413,
    ],
    ['limits.files', '/posts', form(...repeat(6, (): [string, any] => ['files', text()])), 413],
    ['limits.files', '/posts', json({ files: repeat(6, () => 'id') }), 413],
    ['limits.fields', '/one', form(['file', text()], ...repeat(11, (): [string, string] => ['a', '1'])), 413],
    ['limits.fieldSize', '/one', form(['file', text()], ['a', 'x'.repeat(101)]), 413],
    ['at most 3 files', '/many', form(...repeat(4, (): [string, any] => ['files', text()])), 422],
    ['one file', '/one', form(['file', text()], ['file', text()]), 422],
  ])('a request past %s, whose answer names it', async (limit, path, sent, status) => {
    expect(await post(path, sent)).toMatchObject({
      status,
      body: { message: expect.stringContaining(limit) },
    });
  });

  test('HTML that is named and declared a PNG, in an image slot', async () => {
    const html = { ...text('a.png', '<!doctype html><script>alert(1)</script>'), contentType: 'image/png' };
    expect(await post('/photo', form(['photo', html]))).toMatchObject({
      status: 415,
      body: { code: 'type_not_accepted', field: 'photo', message: 'The file is text/html, not image/*.' },
    });
  });

  test.each([
    ['keep-alive', 413],
    ['close', 413],
    ['keep-alive', 415],
  ])(
    'an endless file (Connection: %s), whose client reads a %d while it sends',
    async (connection, status) => {
      const { outgoing, answer } = openForm(`${app.url}/photo`, { connection });
      outgoing.write(fileHead('photo'));
      if (status === 413) outgoing.write((await png()).data);
      const chunk = Buffer.alloc(65_536, 'text ');
      // A 415 comes before the size limit could.
      for (let sent = 0; sent < (status === 413 ? 300 : 8); sent++) outgoing.write(chunk);
      expect(await answer).toMatchObject({ status, body: { field: 'photo' } });
      outgoing.destroy();
    },
  );

  test('requests that are aborted, not even a descriptor', async () => {
    const forms = repeat(10, () => openForm(`${app.url}/many`).outgoing);
    for (const outgoing of forms)
      outgoing.write(`${fileHead('files')}${Math.random()}\r\n${fileHead('files')}${'x'.repeat(900_000)}`);
    await eventually(async () => expect(await app.files()).toHaveLength(20));
    for (const outgoing of forms) outgoing.destroy();
    await eventually(() => expect(openFilesIn(app.folder)).toEqual([]));
  });

  test('a request that a guard denies', async () => {
    expect((await post('/guarded', form(['file', text()]))).status).toBe(403);
  });

  test.each([
    ['a DTO that is not valid', '/posts', '', 400],
    ['a handler that fails', '/posts?fail=before', 'Hi', 500],
  ])('the files of %s, by the time it is answered', async (_, path, title, status) => {
    const twice = text();
    const sent = form(['title', title], ['cover', large()], ['files', twice], ['files', twice]);
    expect((await post(path, sent)).status).toBe(status);
    expect(await app.count('attachments')).toBe(0);
    expect(await app.files()).toEqual([]);
  });
});

describe('a failed request keeps', () => {
  const app = useApp({
    controllers: [UploadsController],
    options: { limits: { ...limits, fieldSize: 300 } },
  });

  test('what its handler had committed', async () => {
    await app.fetch('/posts?fail=after', form(['title', 'Hi'], ['cover', text()]));
    const [{ blob_id: id }] = await app.sql('select blob_id from active_blob_attachments');
    expect(await exists(app, { id })).toBe(true);
  });

  test('an earlier upload whose signed id it carried, so that the form can be sent again', async () => {
    const { signedId, blob } = await app.blobs.upload(text());
    expect((await app.fetch('/posts', form(['cover', signedId]))).status).toBe(400);
    expect(await exists(app, blob)).toBe(true);
  });

  test('a detached blob of the same bytes', async () => {
    const file = text();
    const { post } = await savePost(app, { cover: file });
    const { blob } = post.cover!;
    await app.attachments.detach(post, 'cover');
    expect((await app.fetch('/posts', form(['cover', file]))).status).toBe(400);
    expect(await exists(app, blob)).toBe(true);
  });

  test('no one from sending a file or a field of exactly the limit', async () => {
    const sent = form(['file', { data: Buffer.alloc(4 * 1024 ** 2), filename: 'a' }], ['a', 'x'.repeat(300)]);
    expect((await app.fetch('/one', sent)).status).toBe(201);
  });
});

function openFilesIn(folder: string) {
  const targetOf = (descriptor: string) => {
    try {
      return readlinkSync(`/dev/fd/${descriptor}`);
    } catch {
      return ''; // the descriptor of the listing itself
    }
  };
  return readdirSync('/dev/fd')
    .map(targetOf)
    .filter((path) => path.startsWith(folder));
}
