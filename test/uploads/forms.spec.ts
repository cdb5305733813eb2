import { describe, expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { answerOf, form, json, LAST_BOUNDARY, partHead, rawForm } from '../support/http.js';
import { UploadsController } from './uploads.controller.js';

const app = useApp({ controllers: [UploadsController] });
const post = (path: string, init: RequestInit) => answerOf(app.fetch(path, init));
const signedIdOf = async (file) => (await app.blobs.upload(file)).signedId;

describe('a form', () => {
  test('gives its file as an upload, and its other fields, before or after it, as the body', async () => {
    const { status, body } = await post(
      '/one',
      form(['before', 'é'], ['file', text('a.txt', 'hello')], ['after', '2']),
    );
    expect(status).toBe(201);
    expect(body).toMatchObject({ file: { filename: 'a.txt', size: 5 }, body: { before: 'é', after: '2' } });
    expect(await (await app.fetch(body.file.url)).text()).toBe('hello');
  });

  test('has nested and repeated fields read as JSON would give them', async () => {
    const names = [
      'a[b][c]',
      'list[]',
      'list[]',
      'twice',
      'twice',
      'rows[1][x]',
      'rows[0][x]',
      'ids[4000000000]',
      'odd][',
    ];
    const { body } = await post(
      '/optional',
      form(...names.map((name, at): [string, string] => [name, `${at}`])),
    );
    expect(body.body).toEqual({
      a: { b: { c: '0' } },
      list: ['1', '2'],
      twice: ['3', '4'],
      rows: [{ x: '6' }, { x: '5' }],
      ids: { 4000000000: '7' },
      'odd][': '8',
    });
  });

  test.each(['files', 'files[]', 'files[0]'])(
    'may call a list "%s", and mix files with signed ids',
    async (name) => {
      const large = { data: Buffer.alloc(2_000_000, name), filename: 'a' };
      const sent = form([name, large], [name, await signedIdOf(text('b'))], [name, text('c')]);
      expect((await post('/many', sent)).body).toEqual(['a', 'b', 'c']);
    },
  );

  test('may nest its file field', async () => {
    const { body } = await post('/optional', form(['post[cover]', text('a.txt')], ['post[title]', 'Hi']));
    expect(body).toMatchObject({ file: { filename: 'a.txt' }, body: { post: { title: 'Hi' } } });
  });

  test('has no file in an empty file input, expected or not', async () => {
    const emptyInputs = (name: string) =>
      rawForm(
        [name, 'other'].map((field) => `${partHead(`name="${field}"; filename=""`)}\r\n`).join('') +
          LAST_BOUNDARY,
      );
    expect(await post('/optional', emptyInputs('post[cover]'))).toEqual({ status: 201, body: { body: {} } });
    expect((await post('/many', emptyInputs('files'))).body).toEqual([]);
    expect(await post('/one', emptyInputs('file'))).toMatchObject({
      status: 400,
      body: { code: 'file_required', field: 'file' },
    });
  });

  test('shown again may carry a signed id beside its empty file input', async () => {
    const signed = `${partHead('name="file"', 'text/plain')}${await signedIdOf(text('kept.txt'))}\r\n`;
    const { body } = await post(
      '/one',
      rawForm(`${signed}${partHead('name="file"; filename=""')}\r\n${LAST_BOUNDARY}`),
    );
    expect(body.file.filename).toBe('kept.txt');
  });

  test('may carry an empty file, which is stored and served', async () => {
    const { body } = await post('/one', form(['file', text('empty.txt', '')]));
    const response = await app.fetch(body.file.url);
    expect(body.file.size).toBe(0);
    expect(response.status).toBe(200);
    expect(await response.text()).toBe('');
  });

  test.each([
    ['filename="résumé 日本語.txt"', 'résumé 日本語.txt'],
    ['filename="it\'s (1) 100% e\u0301 %20.txt"', "it's (1) 100% é %20.txt"],
    ['filename="x.txt"; filename*=UTF-8\'\'%F0%9F%8E%89.txt', '🎉.txt'],
    ['filename="say %22hi%22.txt"', 'say "hi".txt'],
    ['filename="C:\\fakepath\\a.txt"', 'a.txt'],
    ['filename="../../a"', 'a'],
    ['filename=""', 'file.txt'],
  ])('with %s names its file %s', async (parameter, filename) => {
    const { body } = await post(
      '/one',
      rawForm(`${partHead(`name="file"; ${parameter}`)}hello\r\n${LAST_BOUNDARY}`),
    );
    expect(body.file.filename).toBe(filename);
    expect(decodeURIComponent(body.file.url.split('/').at(-1))).toBe(filename);
  });
});

describe('JSON', () => {
  test('carries signed ids in the same fields, which do not reach the body', async () => {
    const [a, b] = [await signedIdOf(text('a')), await signedIdOf(text('b'))];
    expect((await post('/many', json({ files: [b, { signedId: a }] }))).body).toEqual(['b', 'a']);
    expect((await post('/optional', json({ post: { cover: a, title: 'Hi' } }))).body).toEqual({
      file: expect.objectContaining({ filename: 'a' }),
      body: { post: { title: 'Hi' } },
    });
    expect((await post('/optional', json({ post: { cover: null } }))).body.file).toBeUndefined();
  });

  test.each([
    [{ file: { path: 'package.json' } }, 400, 'invalid_form'],
    [{ file: 7 }, 400, 'invalid_form'],
    [{ file: 'package.json' }, 422, 'invalid_signed_id'],
    [{}, 400, 'file_required'],
  ])('%j gets a %d', async (sent, status, code) => {
    expect(await post('/one', json(sent))).toMatchObject({ status, body: { code, field: 'file' } });
  });
});

describe('a handler', () => {
  test.each(['form', 'JSON'])('attaches what a %s sent, beside a strict ValidationPipe', async (kind) => {
    const [cover, file] = [text('cover.txt'), text('a.txt')];
    const sent =
      kind === 'form'
        ? form(['cover', cover], ['files', file], ['title', 'Hi'])
        : json({ cover: await signedIdOf(cover), files: [await signedIdOf(file)], title: 'Hi' });
    expect(await post('/posts', sent)).toMatchObject({
      status: 201,
      body: { title: 'Hi', cover: { filename: 'cover.txt' }, files: [{ filename: 'a.txt' }] },
    });
  });

  test("gets the slot's named variants on the upload", async () => {
    const { body } = await post('/photo', form(['photo', await png()]));
    expect((await app.fetch(body.thumb)).status).toBe(200);
  });

  test('without an interceptor is told so in the log, and the client is not', async () => {
    const { status, body } = await post('/unprepared', json({}));
    expect(status).toBe(500);
    expect(body.message).toBe('Internal Server Error');
    expect(app.logs.join()).toContain(
      "UploadsController.unprepared needs @UseInterceptors(BlobInterceptor('file'))",
    );
  });
});
