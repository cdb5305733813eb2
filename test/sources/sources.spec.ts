import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import type { BlobSource } from 'nestjs-activeblob';
import { isBytesSource } from '#lib/sources/blob-source.js';
import { noise } from '../file-types/fixtures.js';
import { useFolder } from '../support/folders.js';
import { useBlobs } from './use-blobs.js';

const blobs = useBlobs();
const folder = useFolder();
const path = join(folder, 'notes.txt');

test('the same bytes make the same blob from every kind of source, however they are cut', async () => {
  const sizes = fc.array(fc.oneof(fc.nat(20), fc.nat(9000), fc.nat(600_000)), { maxLength: 5 });
  const property = fc.asyncProperty(sizes, async (lengths) => {
    const chunks = lengths.map((length) => noise(length, length));
    const data = Buffer.concat(chunks);
    const path = join(folder, 'bytes');
    writeFileSync(path, data);
    const multer = { originalname: 'bytes', mimetype: 'application/octet-stream' };
    const sources: (() => BlobSource)[] = [
      () => ({ path }),
      () => ({ data: new Uint8Array(Buffer.concat([Buffer.from('..'), data])).subarray(2) }),
      () => ({ stream: Readable.from(chunks) }),
      () => ({ stream: Readable.toWeb(Readable.from(chunks)) }),
      () => ({ base64: data.toString('base64') }),
      () => ({ ...multer, buffer: data }),
      () => ({ ...multer, path }),
      () => new Blob(chunks),
    ];
    const first = await blobs.upload({ data });
    expect(data.equals(await blobs.download(first))).toBe(true);
    for (const source of sources) expect((await blobs.upload(source())).blob.id).toBe(first.blob.id);
  });
  await fc.assert(property, { seed: 1, numRuns: 12, examples: [[[]]] });
});

test.each<[string, string, () => BlobSource]>([
  ['notes.txt', 'text/plain', () => ({ path })],
  ['notes.txt', 'text/plain', () => ({ stream: createReadStream(path) })],
  ['b.csv', 'text/csv', () => ({ path, filename: 'b.csv' })],
  ['b', 'text/csv', () => new File(['a,b'], 'b', { type: 'text/csv' })],
  ['é 日本.csv', 'text/csv', () => multerFile(Buffer.from('é 日本.csv').toString('latin1'))],
  ['é 日本.csv', 'text/csv', () => multerFile('é 日本.csv')],
  ['café.csv', 'text/csv', () => multerFile('café.csv')],
  ['notes.txt', 'image/vnd.dxf', () => ({ path, contentType: 'image/vnd.dxf', identify: false })],
])('source %# is %s, of type %s', async (filename, contentType, source) => {
  writeFileSync(path, 'a,b');
  expect(await blobs.upload(source())).toMatchObject({ filename, contentType, size: 3 });
});

function multerFile(originalname: string) {
  return { originalname, mimetype: 'application/vnd.ms-excel', path, filename: 'f00d' };
}

test.each<[RegExp, () => unknown]>([
  [/"missing" does not exist/, () => ({ path: join(folder, 'missing') })],
  [/ENOENT/, () => ({ stream: createReadStream(join(folder, 'missing')) })],
  [/is a directory/, () => ({ path: folder })],
  [/both `path` and `data`/, () => ({ path, data: Buffer.from('a') })],
  [/multer file cannot also have `data`/, () => ({ ...multerFile('a'), data: Buffer.from('a') })],
  [/no `buffer` or `path`/, () => ({ originalname: 'a', mimetype: 'a/b' })],
  [/`data` must be/, () => ({ data: 'text' })],
  [/`base64` must be/, () => ({ base64: ['aGk='] })],
  [/`stream` must be/, () => ({ stream: {} })],
  [/`filename` must be/, () => ({ data: Buffer.from('a'), filename: ['a'] })],
  [/as `{ stream }`/, () => Readable.from([])],
  [/one of: path, data/, () => path],
  [/one of: path, data/, () => undefined],
])('a malformed source is refused with %s', async (message, source) => {
  await expect(blobs.upload(source() as BlobSource)).rejects.toMatchObject({
    code: 'invalid_source',
    message: expect.stringMatching(message),
  });
});

test('nothing that JSON can hold passes as bytes in hand', () => {
  const key = fc.constantFrom(
    'data',
    'stream',
    'buffer',
    'pipe',
    'on',
    'getReader',
    'arrayBuffer',
    '__proto__',
  );
  const body = fc.dictionary(
    key,
    fc.oneof(fc.jsonValue(), fc.dictionary(key, fc.jsonValue()), fc.constant(Buffer.from('a'))),
  );
  const property = fc.property(body, (value) => !isBytesSource(JSON.parse(JSON.stringify(value))));
  fc.assert(property, { seed: 2, numRuns: 500 });

  const inHand = [
    { data: Buffer.from('a') },
    { stream: Readable.from([]) },
    { stream: new ReadableStream() },
    new Blob([]),
  ];
  expect(inHand.filter(isBytesSource)).toHaveLength(4);
});
