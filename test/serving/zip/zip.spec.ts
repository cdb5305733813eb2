import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { afterEach, expect, jest, test } from '@jest/globals';
import compression from 'compression';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { answerOf, eventually } from '../../support/http.js';
import { ArchiveController, fetchZip } from './archives.js';

const app = useApp({
  controllers: [ArchiveController],
  configure: (nest) => nest.use(compression({ filter: () => true, threshold: 0 })),
});
const END_RECORD = Buffer.from('PK\x05\x06');
const uploads = (count: number) => Promise.all(Array.from({ length: count }, () => app.blobs.upload(text())));

afterEach(() => void jest.restoreAllMocks());

/** Makes the storage answer its second read with `read`. */
function onSecondRead(read: () => Readable | Promise<Readable>) {
  const get = app.storage.get.bind(app.storage);
  return jest
    .spyOn(app.storage, 'get')
    .mockImplementationOnce(get)
    .mockImplementationOnce(async () => read());
}

test('an archive has its length and safe headers, also beside compression', async () => {
  const response = await fetchZip(app, await uploads(2), {}, { filename: 'Été "24/25"\r\n' });
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'application/zip',
    'content-length': String((await response.bytes()).length),
    'content-disposition': `attachment; filename="Ete _24_25_.zip"; filename*=UTF-8''%C3%89t%C3%A9%20%2224_25%22.zip`,
    'cache-control': 'private, no-cache, no-transform',
    'x-content-type-options': 'nosniff',
  });
  expect(response.headers.get('content-encoding')).toBeNull();
});

test('HEAD gives the length, and opens no file', async () => {
  const files = await uploads(2);
  const { length } = await buffer(await app.blobs.zip(files));
  const get = jest.spyOn(app.storage, 'get');
  const response = await fetchZip(app, files, { method: 'HEAD' });
  expect(response.headers.get('content-length')).toBe(String(length));
  expect(get).not.toHaveBeenCalled();
});

test('an empty list gives an empty archive', async () => {
  const response = await fetchZip(app, []);
  expect(response.headers.get('content-disposition')).toContain('files.zip');
  expect(Buffer.from(await response.bytes())).toEqual(Buffer.concat([END_RECORD], 22));
});

test.each([190, 200, 220])(
  'the length is right for %i long names, whose directory has about 64 KiB',
  async (count) => {
    const file = await app.blobs.upload(text('n'.repeat(250)));
    const response = await fetchZip(app, Array(count).fill(file));
    expect(String((await response.bytes()).length)).toBe(response.headers.get('content-length'));
  },
);

test('anything but a list of files is refused', async () => {
  await expect(app.blobs.zip(undefined as never)).rejects.toThrow('load the slot first');
  await expect(app.blobs.zip(['a.txt'] as never)).rejects.toMatchObject({ code: 'misused' });
});

test('a first file that is missing gives an error, without the headers of an archive', async () => {
  const files = await uploads(2);
  await app.storage.delete(files[0].blob.id);
  const response = fetchZip(app, files);
  expect(await answerOf(response)).toMatchObject({ status: 404, body: { code: 'object_missing' } });
  expect((await response).headers.get('content-disposition')).toBeNull();
});

const failures: Record<string, () => Readable | Promise<Readable>> = {
  'cannot be opened': () => Promise.reject(new Error('down')),
  'breaks off': () =>
    new Readable({
      read() {
        this.destroy(new Error('reset'));
      },
    }),
  'is too short': () => Readable.from([Buffer.alloc(35)]),
  'is too long': () => Readable.from([Buffer.alloc(36), Buffer.alloc(1)]),
};

test.each(Object.entries(failures))(
  'a later file that %s breaks the download, and is logged',
  async (_, read) => {
    const files = await uploads(2);
    onSecondRead(read);
    app.logs.length = 0;
    await expect(fetchZip(app, files).then((response) => response.bytes())).rejects.toThrow();
    await eventually(() => expect(app.logs.join()).toContain('ZIP archive was interrupted'));
  },
);

test('the stream fails before the end record if a file is missing', async () => {
  const files = await uploads(2);
  await app.storage.delete(files[1].blob.id);
  const chunks: Buffer[] = [];
  const zip = (await app.blobs.zip(files)).on('data', (chunk) => chunks.push(chunk));
  await expect(once(zip, 'end')).rejects.toMatchObject({ code: 'object_missing' });
  expect(Buffer.concat(chunks).includes(END_RECORD)).toBe(false);
});

test('a file is opened only after the one before it has ended', async () => {
  const files = await uploads(3);
  const get = app.storage.get.bind(app.storage);
  const sources: Readable[] = [];
  const unfinished: number[] = [];
  jest.spyOn(app.storage, 'get').mockImplementation(async (key) => {
    unfinished.push(sources.filter((source) => !source.readableEnded).length);
    sources.push(await get(key));
    return sources.at(-1)!;
  });
  await buffer(await app.blobs.zip(files));
  expect(unfinished).toEqual([0, 0, 0]);
});

test('a client that leaves closes the open file, and no other is opened', async () => {
  const files = await uploads(3);
  const stalled = new PassThrough();
  const get = onSecondRead(() => stalled);
  app.logs.length = 0;
  const response = await fetchZip(app, files);
  await eventually(() => expect(get).toHaveBeenCalledTimes(2));
  await response.body!.cancel();
  await eventually(() => expect(stalled.destroyed).toBe(true));
  expect(get).toHaveBeenCalledTimes(2);
  expect(app.logs).toEqual([]);
});

test('a file that opens after the stream was destroyed is closed', async () => {
  const zip = await app.blobs.zip(await uploads(2));
  const late = new PassThrough();
  onSecondRead(() => (zip.destroy(), late));
  zip.resume();
  await eventually(() => expect(late.destroyed).toBe(true));
});
