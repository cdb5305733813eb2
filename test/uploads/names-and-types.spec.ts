import { afterAll, describe, expect, test } from '@jest/globals';
import disposition from 'content-disposition';
import { MemoryStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { bytes, noise, picture } from '../file-types/fixtures.js';
import { CORRECTED_NAMES, ORDINARY_NAMES } from '../file-types/names.js';
import { useApp } from '../support/app.js';
import { answerOf, form } from '../support/http.js';
import { reload, savePost } from '../support/posts.js';
import { startS3Server } from '../support/s3-server.js';
import { UploadsController } from './uploads.controller.js';

const server = await startS3Server();
afterAll(() => server.close());

describe.each([
  ['disk', {}],
  ['memory', { storage: new MemoryStorage() }],
  ['S3', { storage: new S3Storage(await server.newBucket()) }],
])('a filename on %s', (name, options) => {
  const app = useApp({ options });
  const cases = [...ORDINARY_NAMES.map((given): [string, string] => [given, given]), ...CORRECTED_NAMES];

  test.each(cases)('comes back in JSON, the URL and the download (case %#)', async (given, filename) => {
    const { post } = await savePost(app, { cover: { data: Buffer.from('hello'), filename: given } });
    const cover = (await reload(app, post)).cover!.toJSON();
    const response = await app.fetch(cover.url!);
    // This S3 server ignores the header that a URL asks for. The service tests see Ceph send it.
    const header = response.redirected
      ? new URL(response.url).searchParams.get('response-content-disposition')!
      : response.headers.get('content-disposition')!;

    expect(cover.filename).toBe(filename);
    expect(decodeURIComponent(cover.url!.split('/').at(-1)!)).toBe(filename);
    expect(response.redirected).toEqual(name === 'S3');
    expect(await response.text()).toBe('hello');
    expect(header).toMatch(/^\w+; filename="[ -~]+$/);
    expect(disposition.parse(header).parameters.filename).toBe(filename);
  });

  test('is no part of any key', async () => {
    const keys: string[] = [];
    const { blob } = await app.blobs.upload({ data: Buffer.from('keyed'), filename: '../../a.txt' });
    const storage = 'storage' in options ? options.storage : app.storage;
    for await (const { key } of storage.list()) keys.push(key);
    const rows = await app.sql('select id from active_blob_blobs');
    expect(keys).toContain(blob.id);
    expect(keys.sort()).toEqual(rows.map(({ id }) => id).sort());
  });
});

describe('a file in a form has the type of its bytes, which are served untouched', () => {
  const app = useApp({ controllers: [UploadsController] });
  const jpeg = () => picture().jpeg().toBuffer();
  const csv = 'name,city\r\nZoë,Málaga\r\n';
  const EXCEL = 'application/vnd.ms-excel';

  test.each<[string, string, string, () => Buffer | Promise<Buffer>]>([
    ['PHOTO.JPG', 'application/octet-stream', 'image/jpeg', jpeg],
    ['no-extension', 'application/octet-stream', 'image/jpeg', jpeg],
    ['upper-case.jpg', 'IMAGE/JPEG', 'image/jpeg', jpeg],
    ['alias.jpg', 'image/jpg', 'image/jpeg', jpeg],
    ['png.jpg', 'image/jpeg', 'image/png', () => picture().png().toBuffer()],
    ['heic.jpg', 'image/jpeg', 'image/heic', () => bytes('\0\0\0\x18ftypheic\0\0\0\0mif1heic', noise(99))],
    ['html.png', 'image/png', 'text/html', () => Buffer.from('<!doctype html><p>Hello</p>')],
    ['windows.csv', EXCEL, 'text/csv', () => Buffer.from(csv)],
    ['bom.csv', EXCEL, 'text/csv', () => Buffer.from(`\ufeff${csv}`)],
    ['utf-16.csv', EXCEL, 'text/csv', () => Buffer.from(`\ufeff${csv}`, 'utf16le')],
    ['latin-1.csv', 'text/csv; charset=utf-8', 'text/csv', () => Buffer.from(csv, 'latin1')],
    ['cell.csv', EXCEL, 'text/csv', () => Buffer.from('id,body\n1,<html><b>Hello</b></html>\n')],
  ])('%s, declared %s, is %s', async (filename, declared, contentType, make) => {
    const data = await make();
    const sent = form(['file', { data, filename, contentType: declared }]);
    const { body } = await answerOf(app.fetch('/one', sent));
    const response = await app.fetch(body.file.url);

    expect(body.file).toMatchObject({ filename, contentType });
    const isUtf8 = ['windows.csv', 'bom.csv'].includes(filename);
    expect(response.headers.get('content-type')).toBe(isUtf8 ? `${contentType}; charset=utf-8` : contentType);
    expect(data.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
  });
});
