import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { BlobsInterceptor, BlobUpload, UploadedBlobs } from 'nestjs-activeblob';
import { picture } from '../file-types/fixtures.js';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { answerOf, form, json, LAST_BOUNDARY, openForm, partHead, rawForm } from '../support/http.js';
import { OPEN } from './direct/direct-client.js';
import { uploadWithTus } from './resumable/tus-client.js';
import { UploadsController } from './uploads.controller.js';

@Controller()
class DecodingController {
  @Post('decoded')
  @UseInterceptors(BlobsInterceptor('files', { decodeFilenames: true }))
  decoded(@UploadedBlobs() files: BlobUpload[]) {
    return files.map(({ filename }) => filename);
  }
}

const app = useApp({ controllers: [UploadsController, DecodingController], options: OPEN });
const post = (path: string, init: RequestInit) => answerOf(app.fetch(path, init));
const signedIdOf = async (file) => (await app.blobs.upload(file)).signedId;
const filePart = (parameters: string) => `${partHead(`name="files"; ${parameters}`)}hello\r\n`;
const named = (...parameters: string[]) => rawForm(parameters.map(filePart).join('') + LAST_BOUNDARY);

describe('text beside a file', () => {
  test.each(['{}', '{"crop":{"x":1}}', 'a.txt', '1.2.3', '[object Object]'])(
    'is passed over: %s',
    async (value) => {
      for (const sent of [
        form(['file', value], ['file', text('a.txt')]),
        form(['file', text('a.txt')], ['file', value]),
      ]) {
        const { body } = await post('/one', sent);
        expect(body).toEqual({ file: expect.objectContaining({ filename: 'a.txt' }), body: {} });
      }
    },
  );

  test('does not count towards maxCount, while a signed id does', async () => {
    const sent = form(
      ['files[]', '{}'],
      ['files[]', text('a')],
      ['files[]', await signedIdOf(text('b'))],
      ['files[]', '{}'],
      ['files[]', text('c')],
    );
    expect((await post('/many', sent)).body).toEqual(['a', 'b', 'c']);
  });

  test.each([
    ['forged', (id: string) => `${id.slice(0, -22)}${'A'.repeat(22)}`],
    ['cut short', (id: string) => id.slice(0, 60)],
    ['quoted', (id: string) => JSON.stringify(id)],
    ['inside JSON text', (id: string) => JSON.stringify({ signedId: id })],
  ])('is refused if it is a signed id that is %s', async (_, spoil) => {
    const sent = form(['files', spoil(await signedIdOf(text()))], ['files', text()]);
    expect(await post('/many', sent)).toMatchObject({ status: 422, body: { code: 'invalid_signed_id' } });
  });
});

describe('text that stands for a file that did not arrive is refused', () => {
  test.each([
    ['alone', form(['files', '[object Object]'])],
    ['in a list of files', form(['files', text()], ['files', '[object File]'])],
    ['in JSON', json({ files: '[object FileList]' })],
  ])('%s', async (_, sent) => {
    expect(await post('/many', sent)).toMatchObject({
      status: 422,
      body: { code: 'invalid_signed_id', field: 'files', message: expect.stringContaining('[object ') },
    });
  });

  test('when it is only a filename', async () => {
    expect((await post('/optional', form(['post[cover]', 'photo.jpg']))).status).toBe(422);
  });
});

describe.each(['undefined', 'null'])('the text "%s"', (value) => {
  test.each([
    ['multipart', form(['post[cover]', value], ['post[title]', value])],
    [
      'URL-encoded',
      { method: 'POST', body: new URLSearchParams({ 'post[cover]': value, 'post[title]': value }) },
    ],
    ['JSON', json({ post: { cover: value, title: value } })],
  ])('is no file in a %s body, and stays in other fields', async (_, sent) => {
    expect(await post('/optional', sent)).toEqual({
      status: 201,
      body: { body: { post: { title: value } } },
    });
  });

  test('does not satisfy a required file', async () => {
    expect((await post('/one', form(['file', value]))).body.code).toBe('file_required');
  });
});

describe('a file named "blob"', () => {
  const jpeg = async () => ({ data: await picture().jpeg().toBuffer(), filename: 'blob' });

  test('gets the extension of its bytes', async () => {
    const sent = form(['files', { ...(await jpeg()), contentType: 'image/png' }]);
    expect((await post('/many', sent)).body).toEqual(['blob.jpg']);
  });

  test('gets the extension of its declared type in a resumable upload', async () => {
    const file = { ...(await jpeg()), contentType: 'image/jpeg' };
    const { signedId } = await uploadWithTus(`${app.url}/blobs/resumable`, file);
    expect((await app.blobs.findSigned(signedId)).filename).toBe('blob.jpg');
  });

  test('keeps its name if its type is unknown', async () => {
    const sent = form(['files', { data: Buffer.of(0, 1, 2, 3, 0, 200), filename: 'blob' }]);
    expect((await post('/many', sent)).body).toEqual(['blob']);
  });
});

describe('filename*', () => {
  const asReactNative = (name: string) => `filename="${name}"; filename*=utf-8''${encodeURI(name)}`;

  test.each([
    [asReactNative('scan (1).txt'), 'scan (1).txt'],
    [`filename*=UTF-8''it's%20(1).txt; filename="other.txt"`, "it's (1).txt"],
    [`filename*="UTF-8''M%C3%A4rz.txt"`, 'März.txt'],
    [`filename*=utf-8''100% à`, '100% à'],
    [`filename*=utf-8''a.txt;size=5`, 'a.txt'],
    [`filename*=utf-8''%2522.txt`, '%22.txt'],
    [`filename="a.txt"; filename*=utf-8''`, 'a.txt'],
    [`filename="a; filename*=utf-8''(b).txt"`, "a; filename*=utf-8''(b).txt"],
  ])('in %s names the file %s', async (parameters, filename) => {
    expect((await post('/many', named(parameters))).body).toEqual([filename]);
  });

  test('gives back any name as React Native 0.74 writes it', async () => {
    const name = fc
      .string({ unit: fc.constantFrom(...Array.from(`a ()'";=,@&+$#*?:[]%2é日`)) })
      .map((middle) => `a${middle}.txt`);
    const property = fc.asyncProperty(fc.array(name, { minLength: 3, maxLength: 3 }), async (names) => {
      expect((await post('/many', named(...names.map(asReactNative)))).body).toEqual(names);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test("is left alone in a file's bytes", async () => {
    const content = `\r\n--edg\r\nContent-Disposition: form-data; ${asReactNative('(1)')}\r\n\r\n\r\n--ed`;
    const sent = rawForm(`${partHead('name="file"; filename="mail.txt"')}${content}\r\n${LAST_BOUNDARY}`);
    const { body } = await post('/one', sent);
    expect(await (await app.fetch(body.file.url)).text()).toBe(content);
  });

  test('is read wherever the chunks of the body end', async () => {
    const { outgoing, answer } = openForm(`${app.url}/decoded`);
    const part = filePart(asReactNative('scan (1).txt'));
    // Each chunk is large enough to stay a chunk of its own, and ends two bytes further into a part.
    const filler = `${partHead('name="text"', 'text/plain')}${'x'.repeat(1100)}\r\n`;
    const cuts = Array.from({ length: part.length >> 1 }, (_, at) => at * 2);
    let rest = '';
    for (const cut of cuts) {
      outgoing.write(rest + filler + part.slice(0, cut));
      rest = part.slice(cut);
    }
    outgoing.end(rest + filler + LAST_BOUNDARY);
    expect((await answer).body).toEqual(cuts.map(() => 'scan (1).txt'));
  });
});

describe('a percent-encoded filename', () => {
  test('stays as it is by default', async () => {
    expect((await post('/many', named('filename="M%C3%A4rz.txt"'))).body).toEqual(['M%C3%A4rz.txt']);
  });

  test.each([
    ['filename="Lebenslauf%20M%C3%A4rz.txt"', 'Lebenslauf März.txt'],
    ['filename="a+b%2522.txt"', 'a+b%22.txt'],
    ['filename="100% %22März%22.txt"', '100% "März".txt'],
    ['filename="50%DE.txt"', '50%DE.txt'],
    ['filename="..%2F..%2Fa%00.txt"', 'a.txt'],
    [`filename*=utf-8''a%2520b.txt`, 'a%20b.txt'],
  ])('with decodeFilenames, %s is %s', async (parameters, filename) => {
    expect((await post('/decoded', named(parameters))).body).toEqual([filename]);
  });
});
