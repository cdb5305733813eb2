import { randomBytes } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { answerOf, form, LAST_BOUNDARY, MULTIPART, openForm, partHead } from '../support/http.js';
import { UploadsController } from './uploads.controller.js';

const app = useApp({
  controllers: [UploadsController],
  configure: (nest) =>
    nest.use((request, _response, next) => {
      if (request.headers.middleware === 'decodes') request.setEncoding('utf8');
      if (request.headers.middleware === 'reads') request.once('data', () => next());
      else next();
    }),
});

const part = (disposition: string, body = 'hi', headers = '') =>
  `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n${headers}\r\n${body}\r\n`;

/** Each character of `parts` is sent as one byte. */
const post = (path: string, parts: string, headers = MULTIPART) =>
  answerOf(app.fetch(path, { method: 'POST', headers, body: Buffer.from(parts + LAST_BOUNDARY, 'latin1') }));

describe('a form is read', () => {
  test('as .NET writes it', async () => {
    const parts =
      part('name=title', 'Hi', 'Content-Type: text/plain; charset=utf-8\r\n') +
      part(`name=file; filename="=?utf-8?B?w6kuY3N2?="; filename*=utf-8''%C3%A9.csv`, 'a,b\n');
    const { body } = await post('/one', parts, { 'content-type': 'multipart/form-data; boundary="edge"' });
    expect(body).toMatchObject({
      file: { filename: 'é.csv', contentType: 'text/csv' },
      body: { title: 'Hi' },
    });
  });

  test('with names and values in Latin-1', async () => {
    const parts =
      part('name="année"', 'é', 'Content-Type: text/plain; charset=ISO-8859-1\r\n') +
      part('name="file"; filename="résumé.txt"', 'hi', 'Content-Transfer-Encoding: binary\r\n');
    const { body } = await post('/one', parts);
    expect(body).toMatchObject({ file: { filename: 'résumé.txt' }, body: { année: 'é' } });
  });

  test('with field names in UTF-8', async () => {
    const { body } = await answerOf(app.fetch('/optional', form(['année[日]', '1'])));
    expect(body.body).toEqual({ année: { 日: '1' } });
  });
});

describe('a part is refused, and neither dropped nor stored wrong, if it has', () => {
  test.each([
    ['a semicolon after its filename', part('name="files"; filename="a.txt";')],
    ['a space in a filename without quotes', part('name="files"; filename=my file.txt')],
    ['bare quotes in its filename', part('name="files"; filename="a "b".txt"')],
    ['no disposition', '--edge\r\nContent-Type: text/plain\r\n\r\nhi\r\n'],
    ['an unknown charset', part('name="title"', 'hi', 'Content-Type: text/plain; charset=unknown\r\n')],
    ['a file in base64', part('name="files"; filename="a"', 'aGk=', 'Content-Transfer-Encoding: BASE64\r\n')],
    ['quoted-printable text', part('name="a"', '=E9', 'Content-Transfer-Encoding: quoted-printable\r\n')],
  ])('%s', async (_, odd) => {
    const before = await app.count('uploads');
    const whole = part('name="files"; filename="whole.txt"');
    for (const parts of [odd + whole, whole + odd])
      expect(await post('/many', parts)).toMatchObject({ status: 400, body: { code: 'invalid_form' } });
    expect(await app.count('uploads')).toBe(before);
  });

  test.each([
    ['filename="a.txt"', 201],
    ['filename="a.txt";', 400],
  ])('%s, in chunks of one byte: %d', async (filename, status) => {
    const { outgoing, answer } = openForm(`${app.url}/many`);
    for (const byte of part('name="a"') + part(`name="files"; ${filename}`) + LAST_BOUNDARY)
      outgoing.write(byte);
    outgoing.end();
    expect((await answer).status).toBe(status);
  });
});

test.each(['decodes', 'reads'])('a form that a middleware %s is not stored damaged', async (middleware) => {
  const { outgoing, answer } = openForm(`${app.url}/many`, { middleware });
  outgoing.write(partHead('name="files"; filename="a.bin"'));
  outgoing.write(randomBytes(200_000));
  outgoing.end(`\r\n${LAST_BOUNDARY}`);
  expect(await answer).toMatchObject({ status: 500, body: { code: 'misused' } });
});
