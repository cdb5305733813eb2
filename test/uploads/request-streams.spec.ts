import { randomBytes } from 'node:crypto';
import { Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { DEFAULT_LIMITS } from '#lib/common/limits.js';
import { readMultipart } from '#lib/uploads/multipart.js';
import { LAST_BOUNDARY, MULTIPART, partHead } from '../support/http.js';

// Serverless adapters and test tools build requests of their own, which no socket of a test can imitate.
const requestOf = (chunks: Iterable<unknown> | AsyncIterable<unknown>): any =>
  Object.assign(Readable.from(chunks), { headers: MULTIPART });

const CONTENT = 'x'.repeat(2000);
const FORM = [
  `${partHead('name="text"', 'text/plain')}${CONTENT}`,
  `${CONTENT}\r\n${partHead(`name="file"; filename*=UTF-8''a(1).txt`)}${CONTENT}`,
  `\r\n${LAST_BOUNDARY}`,
];

test.each([
  ['strings', (text: string) => text],
  ['Uint8Arrays', (text: string) => new TextEncoder().encode(text)],
])('a form may arrive as %s', async (_kind, encode) => {
  const files: unknown[] = [];
  await readMultipart(requestOf(FORM.map<unknown>(encode)), DEFAULT_LIMITS, {
    field() {},
    file: async ({ filename, bytes }) => files.push({ filename, content: String(await buffer(bytes)) }),
  });
  expect(files).toEqual([{ filename: 'a(1).txt', content: CONTENT }]);
});

test('a form waits for its file to be read, also if a middleware pipes the request elsewhere', async () => {
  const [chunk, count] = [randomBytes(64 * 1024), 200];
  let [sent, sentMeanwhile, size] = [0, NaN, NaN];
  async function* chunks() {
    yield Buffer.from(partHead('name="file"; filename="a.bin"'));
    for (; sent < count; sent++) yield await setImmediate(chunk);
    yield Buffer.from(`\r\n${LAST_BOUNDARY}`);
  }
  const request = requestOf(chunks());
  const reading = readMultipart(request, DEFAULT_LIMITS, {
    field() {},
    async file({ bytes }) {
      await setTimeout(100);
      sentMeanwhile = sent;
      size = (await buffer(bytes)).length;
    },
  });
  request.pipe(new Writable({ write: (_chunk, _encoding, done) => void setImmediate().then(() => done()) }));
  await reading;

  expect(sentMeanwhile).toBeLessThan(20);
  expect(size).toBe(count * chunk.length);
});
