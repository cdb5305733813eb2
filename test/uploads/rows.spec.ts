import { Body, Controller, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  BlobFieldsInterceptor,
  BlobInterceptor,
  BlobsInterceptor,
  type RowUpload,
  UploadedBlobs,
} from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { png, text } from '../support/files.js';
import { answerOf, form, json, LAST_BOUNDARY, partHead, rawForm } from '../support/http.js';

const summary = (uploads: RowUpload[], body: unknown) => ({
  uploads: uploads.map(({ filename, row, path }) => ({ filename, row, path })),
  body,
});

@Controller()
class RowsController {
  @HttpPost('rows')
  @UseInterceptors(BlobInterceptor('rows[][scan]'))
  rows(@UploadedBlobs('rows[][scan]') scans: RowUpload[], @Body() body: unknown) {
    return summary(scans, body);
  }

  @HttpPost('nested')
  @UseInterceptors(BlobsInterceptor('parts[*][rows][][scans]', { maxCount: 2 }))
  nested(@UploadedBlobs() scans: RowUpload[], @Body() body: unknown) {
    return summary(scans, body);
  }

  @HttpPost('slots')
  @UseInterceptors(BlobFieldsInterceptor(['posts[][photo]', 'photo[*]'], { entity: Post }))
  slots(@UploadedBlobs() photos: RowUpload[], @Body() body: unknown) {
    return { ...summary(photos, body), thumbs: photos.map((photo) => photo.variant('thumb').url()) };
  }
}

const app = useApp({ controllers: [RowsController], options: { limits: { files: 5 } } });
const post = (path: string, init: RequestInit) => answerOf(app.fetch(path, init));
const signedIdOf = async (file) => (await app.blobs.upload(file)).signedId;
const scan = (filename: string, row: number) => ({ filename, row, path: ['rows', row, 'scan'] });

describe('the uploads of rows tell their row, and the rows of the body stay in line with them', () => {
  const expected = {
    uploads: [scan('a', 0), scan('c', 2)],
    body: { rows: [{}, { title: 'B' }, { title: 'C' }] },
  };

  test('in a multipart form', async () => {
    const sent = form(
      ['rows[0][scan]', text('a')],
      ['rows[1][title]', 'B'],
      ['rows[2][scan]', await signedIdOf(text('c'))],
      ['rows[2][title]', 'C'],
    );
    expect((await post('/rows', sent)).body).toEqual(expected);
  });

  test('in JSON', async () => {
    const [a, c] = [await signedIdOf(text('a')), await signedIdOf(text('c'))];
    const rows = [{ scan: a }, { title: 'B', scan: null }, { title: 'C', scan: { signedId: c } }];
    expect((await post('/rows', json({ rows }))).body).toEqual(expected);
  });

  test('in a URL-encoded form', async () => {
    const body = new URLSearchParams({
      'rows[0][scan]': await signedIdOf(text('a')),
      'rows[1][title]': 'B',
      'rows[2][scan]': await signedIdOf(text('c')),
      'rows[2][title]': 'C',
    });
    expect((await post('/rows', { method: 'POST', body })).body).toEqual(expected);
  });

  test('in a body that keeps whole field names as its keys', async () => {
    const sent = json({ 'rows[3][scan]': await signedIdOf(text('a')), 'rows[3][title]': 'A' });
    expect((await post('/rows', sent)).body).toEqual({
      uploads: [scan('a', 3)],
      body: { 'rows[3][title]': 'A' },
    });
  });

  test('when a row has only an empty file input', async () => {
    const parts = `${partHead('name="rows[0][scan]"; filename=""')}\r\n${partHead('name="rows[1][scan]"; filename="b"')}b\r\n`;
    expect((await post('/rows', rawForm(parts + LAST_BOUNDARY))).body).toEqual({
      uploads: [scan('b', 1)],
      body: { rows: [{}, {}] },
    });
  });

  test('when the indexes have gaps', async () => {
    const sent = form(['rows[1797720000000][scan]', text('a')], ['rows[0][title]', 'A']);
    expect((await post('/rows', sent)).body).toEqual({
      uploads: [scan('a', 1797720000000)],
      body: { rows: { 0: { title: 'A' }, 1797720000000: {} } },
    });
  });

  test('when the rows themselves are sent as one text', async () => {
    const sent = form(['rows[0][scan]', text('a')], ['rows', '[{"title":"A"}]']);
    expect((await post('/rows', sent)).body).toEqual({
      uploads: [scan('a', 0)],
      body: { rows: '[{"title":"A"}]' },
    });
  });

  test('in rows within rows, with several files each', async () => {
    const sent = form(
      ['parts[front][rows][0][scans][]', text('a')],
      ['parts[back][rows][0][scans][0]', text('b')],
      ['parts[front][rows][0][scans][]', text('c')],
    );
    const inPart = (filename: string, part: string) => ({
      filename,
      row: 0,
      path: ['parts', part, 'rows', 0, 'scans'],
    });
    expect((await post('/nested', sent)).body).toEqual({
      uploads: [inPart('a', 'front'), inPart('b', 'back'), inPart('c', 'front')],
      body: { parts: { front: { rows: [{}] }, back: { rows: [{}] } } },
    });
  });

  test.each(['form', 'JSON'])('when the row is the last key, in a %s', async (kind) => {
    const id = await signedIdOf(await png());
    const { body } = await post(
      '/slots',
      kind === 'form' ? form(['photo[front]', id]) : json({ photo: { front: id } }),
    );
    expect(body.uploads).toMatchObject([{ row: 'front', path: ['photo', 'front'] }]);
    expect(body.body).toEqual({});
  });
});

describe('each row', () => {
  test('has a count of its own', async () => {
    const sent = form(['rows[0][scan]', text()], ['rows[1][scan]', text()], ['rows[1][scan]', text()]);
    expect(await post('/rows', sent)).toMatchObject({
      status: 422,
      body: { code: 'count_exceeded', field: 'rows[1][scan]' },
    });
  });

  test('counts towards limits.files', async () => {
    const sent = form(
      ...Array.from({ length: 6 }, (_, row): [string, any] => [`rows[${row}][scan]`, text()]),
    );
    expect((await post('/rows', sent)).body.code).toBe('too_many');
  });

  test("gets the slot's variants", async () => {
    const { body } = await post('/slots', form(['posts[0][photo]', await png()]));
    expect((await app.fetch(body.thumbs[0])).status).toBe(200);
  });

  test.each(['file', 'signed id'])(
    "holds a %s to the slot's rules, and is named in the error",
    async (kind) => {
      const sent = form(['posts[4][photo]', kind === 'file' ? text() : await signedIdOf(text())]);
      expect(await post('/slots', sent)).toMatchObject({ status: 415, body: { field: 'posts[4][photo]' } });
    },
  );

  test('needs a file of its own before its text is passed over', async () => {
    const sent = form(['rows[0][scan]', text()], ['rows[1][scan]', 'scan.jpg']);
    expect(await post('/rows', sent)).toMatchObject({ status: 422, body: { field: 'rows[1][scan]' } });
  });
});

test.each(['rows[a][scan]', 'rows[01][scan]', 'rows[0][other]', 'rows[0][scan][more]', 'rows[scan]'])(
  'a file in %s does not match rows[][scan]',
  async (name) => {
    expect((await post('/rows', form([name, text()]))).body.code).toBe('unexpected_file');
  },
);

test('a row named __proto__ is refused in JSON too', async () => {
  const sent = json({ photo: { ['__proto__']: await signedIdOf(await png()) } });
  expect((await post('/slots', sent)).body.code).toBe('invalid_form');
});

test('a client may still send the name rows[][scan] itself, which tells no row', async () => {
  expect((await post('/rows', form(['rows[][scan]', text('a')]))).body).toEqual({
    uploads: [{ filename: 'a' }],
    body: {},
  });
});
