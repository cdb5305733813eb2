import { afterAll, afterEach, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { FilesystemStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { isUtf8Text } from '#lib/file-types/charset.js';
import { objectOf } from '../storage/storage-helpers.js';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { useFolder } from '../support/folders.js';
import { startS3Server } from '../support/s3-server.js';

const server = await startS3Server();
const folder = useFolder();
const storages = {
  disk: new FilesystemStorage({ path: folder }),
  closed: new S3Storage(await server.newBucket()),
  open: new S3Storage({ ...(await server.newBucket()), public: true }),
};
const app = useApp({ options: { storage: storages, defaultStorage: 'disk' } });
afterEach(() => void jest.restoreAllMocks());
afterAll(() => server.close());

const UTF8 = 'text/plain; charset=utf-8';
const PLAIN = 'text/plain';
const late = (end: Buffer) => Buffer.concat([Buffer.alloc(1_200_000, 'line\n'), end]);
const TEXTS: [string, string, Buffer][] = [
  ['UTF-8', UTF8, Buffer.from('Crème, 5 €')],
  ['UTF-8 with a mark', UTF8, Buffer.from('\ufeffplain')],
  ['UTF-8 that begins late', UTF8, late(Buffer.from('Crème'))],
  ['UTF-8 cut inside its last character', UTF8, Buffer.from('Crème €').subarray(0, -1)],
  ['ASCII', PLAIN, Buffer.from('plain')],
  ['Windows-1252', PLAIN, Buffer.from('Crème', 'latin1')],
  ['Windows-1252 in its last byte', PLAIN, Buffer.from('Café', 'latin1')],
  ['Windows-1252 that begins late', PLAIN, late(Buffer.from('Crème', 'latin1'))],
  ['Shift JIS', PLAIN, Buffer.from('93fa967b8cea', 'hex')],
  ['UTF-16', PLAIN, Buffer.from('\ufeffCrème', 'utf16le')],
  ['UTF-16 without a mark', PLAIN, Buffer.from('plain text', 'utf16le')],
];

async function typeAt(url: string, init?: RequestInit) {
  const response = await app.fetch(url, init);
  await response.arrayBuffer();
  // fauxqs ignores the type that a URL asks for. The browser tests check it on servers that honour it.
  return (
    new URL(response.url).searchParams.get('response-content-type') ?? response.headers.get('content-type')
  );
}

describe.each(['disk', 'closed', 'open'])('from the storage "%s"', (storage) => {
  test.each(TEXTS)('%s is sent as %s', async (_, type, data) => {
    const upload = await app.blobs.upload({ data, filename: 'a.txt', storage });
    expect(upload.blob.contentType).toBe(PLAIN);
    expect(await typeAt(upload.url(), { method: 'HEAD' })).toBe(type);
    expect(await typeAt(upload.url(), { headers: { range: 'bytes=0-1' } })).toBe(type);
    expect(await typeAt(upload.url())).toBe(type);
    expect(await typeAt(await app.blobs.storageUrl(upload))).toBe(type);
  });
});

test.each([
  ['a.csv', 'text/csv'],
  ['a.md', 'text/markdown'],
  ['a.html', 'text/html'],
])('%s gets a charset too', async (filename, type) => {
  const upload = await app.blobs.upload(text(filename, 'Crème,5 €'));
  expect(await typeAt(upload.url())).toBe(`${type}; charset=utf-8`);
});

test('a public object that was stored without its charset gets one', async () => {
  const file = text('a.txt', 'Stored earlier: é');
  const upload = await app.blobs.upload({ ...file, storage: 'open' });
  await storages.open.put(upload.blob.id, objectOf(file.data, PLAIN));
  expect(await typeAt(upload.url())).toBe(UTF8);
});

test('a redirect reads a text once, and no other file', async () => {
  const note = await app.blobs.upload({ ...text(), storage: 'closed' });
  const photo = await app.blobs.upload({ ...(await png()), storage: 'closed' });
  const get = jest.spyOn(storages.closed, 'get');
  await Promise.all([note, note, photo].map((file) => typeAt(file.url())));
  await typeAt(note.url());
  expect(get.mock.calls.map(([key]) => key)).toEqual([note.blob.id]);
});

test('a text that the app cannot read is still redirected, and gets its charset later', async () => {
  const upload = await app.blobs.upload({ ...text('a.txt', 'Outage: é'), storage: 'closed' });
  jest.spyOn(storages.closed, 'get').mockRejectedValueOnce(new Error('down'));
  expect(await typeAt(upload.url())).toBe(PLAIN);
  expect(await typeAt(upload.url())).toBe(UTF8);
});

test('UTF-8 is recognised wherever its chunks end', async () => {
  const property = fc.asyncProperty(fc.string({ unit: 'binary' }), fc.nat(), async (start, cut) => {
    const data = Buffer.from(`${start}€`);
    const at = cut % data.length;
    expect(await isUtf8Text([data.subarray(0, at), data.subarray(at)])).toBe(true);
  });
  await fc.assert(property, { seed: 1 });
});

test('a text that is migrated to a public storage is stored with its charset', async () => {
  const upload = await app.blobs.upload(text('a.txt', 'Moved: é'));
  await app.blobs.migrate({ from: 'disk', to: 'open', wait: 0, allowPublic: true });
  expect(await typeAt(storages.open.publicUrl(upload.blob.id)!)).toBe(UTF8);
});
