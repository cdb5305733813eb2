import { expect, test } from '@jest/globals';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import { zip } from '../file-types/fixtures.js';
import { createApp, useApp } from '../support/app.js';
import { quadrants, UPRIGHT } from '../support/pictures.js';
import { pictureOf, refusalOf } from '../support/variants.js';

const app = useApp({ imports: [ActiveBlobDocumentsModule.forRoot({ sofficePath: '/no/such/soffice' })] });

const odt = (entries: Record<string, string | Buffer> = {}) =>
  zip({ mimetype: 'application/vnd.oasis.opendocument.text', 'content.xml': '<a/>', ...entries });
const withPicture = async (width = 200) =>
  odt({ 'Thumbnails/thumbnail.png': await quadrants(width, 100).png().toBuffer() });

test('start-up says what to install', () => {
  expect(app.logs).toContainEqual(expect.stringContaining('LibreOffice could not be found'));
});

test('the picture inside a document is its first page, and its only one', async () => {
  const data = await withPicture();
  expect((await pictureOf(app, data)).corners).toEqual(UPRIGHT);
  expect(await refusalOf(app, data, { page: 2 })).toMatchObject({
    code: 'not_representable',
    message: expect.stringContaining('Only the first page'),
  });
});

test('a document without a picture is not representable', async () => {
  const blob = await app.blobs.create({ data: odt() });
  expect(blob.type).toBe('document');
  expect(blob.representable).toBe(false);
  expect(() => blob.preview({})).toThrow('LibreOffice could not be found');
});

test('a locked document is stored, and says so', async () => {
  const manifest = `<manifest:manifest><manifest:file-entry manifest:full-path="content.xml">
    <manifest:encryption-data/></manifest:file-entry></manifest:manifest>`;
  const blob = await app.blobs.create({ data: odt({ 'META-INF/manifest.xml': manifest }) });
  expect(blob.metadata).toEqual({ encrypted: true });
  expect(() => blob.preview({})).toThrow('locked');
});

test('an app without the module stores a plain file, which a later analysis makes a document', async () => {
  const before = await createApp({ databaseUrl: app.databaseUrl, options: { storage: app.storage } });
  const blob = await before.blobs.create({ data: await withPicture(220) }).finally(before.close);
  expect(blob.type).toBe('file');
  const analysed = await app.blobs.analyze(blob);
  expect(analysed.type).toBe('document');
  expect(analysed.representable).toBe(true);
});

test('a wrong option is named', () => {
  expect(() => ActiveBlobDocumentsModule.forRoot({ sofficePath: '' })).toThrow('"sofficePath" is wrong');
});
