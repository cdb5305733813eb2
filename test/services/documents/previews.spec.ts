import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, jest, test } from '@jest/globals';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import { LibreOffice } from '#lib/documents/convert/libre-office.js';
import { createApp, type TestApp, useApp } from '../../support/app.js';
import { flat } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';
import { workbook } from './contents-files.js';
import { frame, openDocument, pdfKey } from './office-files.js';

const tempDir = mkdtempSync(join(tmpdir(), 'activeblob-test-'));
const setup = {
  imports: [ActiveBlobDocumentsModule.forRoot()],
  options: { tempDir, limits: { decoderTimeout: 100 } },
};
const app = useApp(setup);
afterAll(() => rmSync(tempDir, { recursive: true, force: true }));

const watchConversions = (watched: TestApp) => jest.spyOn(watched.app.get(LibreOffice), 'toPdf').mockClear();

/** A presentation whose slides each have a square of one colour in their top left corner. */
async function slides(...colors: string[]) {
  const pages = colors.map(async (color) => {
    const picture = (await flat(color).png().toBuffer()).toString('base64');
    return `<draw:page>${frame(0, `<draw:image><office:binary-data>${picture}</office:binary-data></draw:image>`)}</draw:page>`;
  });
  return openDocument('presentation', (await Promise.all(pages)).join(''));
}

describe('a presentation', () => {
  const data = slides('red', 'blue');

  test('is converted once, for all variants and apps, and not by its upload', async () => {
    const other = await createApp({
      ...setup,
      databaseUrl: app.databaseUrl,
      options: { ...setup.options, storage: app.storage },
    });
    try {
      const conversions = [app, other].map(watchConversions);
      const count = () => conversions.flatMap(({ mock }) => mock.calls).length;
      const blob = await app.blobs.create({ data: await data });
      expect(blob.type).toBe('document');
      expect(count()).toBe(0);

      const responses = await Promise.all(
        [app, app, other].map((server, at) =>
          server.fetch(blob.preview({ resizeToFit: [90 + at, 99] }).url()),
        ),
      );
      expect(responses.map(({ status }) => status)).toEqual([200, 200, 200]);
      expect(count()).toBe(1);
    } finally {
      await other.close();
    }
  });

  test('has a picture of each slide', async () => {
    expect((await pictureOf(app, await data)).color(0.05, 0.05)).toBe('red');
    expect((await pictureOf(app, await data, { page: 2 })).color(0.05, 0.05)).toBe('blue');
    expect(await refusalOf(app, await data, { page: 3 })).toMatchObject({
      code: 'not_representable',
      message: 'There is no page 3: the document has 2.',
    });
  });

  test('is converted again if the bytes of its PDF are missing', async () => {
    await app.storage.delete(await pdfKey(app, await app.blobs.create({ data: await data })));
    expect((await pictureOf(app, await data, { resizeToFit: [50, 50] })).color(0.05, 0.05)).toBe('red');
  });

  test('keeps its PDF through the sweep, and loses it with the other variants', async () => {
    const key = await pdfKey(app, await app.blobs.create({ data: await data }));
    await app.blobs.sweep();
    expect(await app.files()).toContain(key);
    await app.blobs.dropVariants({ olderThan: 0 });
    expect(await app.files()).not.toContain(key);
  });
});

test('a spreadsheet shows its cells, without the empty paper around them', async () => {
  const cell = '<table:table-cell office:value-type="string"><text:p>Total</text:p></table:table-cell>';
  const rows = `<table:table-row>${cell.repeat(3)}</table:table-row>`.repeat(5);
  const data = openDocument('spreadsheet', `<table:table table:name="A">${rows}</table:table>`);
  const { size, greys } = await pictureOf(app, data, { resizeToLimit: [320, 320] });
  expect(size[0]).toBe(320);
  expect(size[1]).toBeLessThan(320);
  expect(greys.filter((grey) => grey < 128).length).toBeGreaterThan(500);
});

test('a workbook of Excel 95 has a picture', async () => {
  const { greys } = await pictureOf(app, workbook('biff5', { A: [['Total']] }));
  expect(greys.some((grey) => grey < 128)).toBe(true);
});

test('a failure is remembered, and the picture inside the file stands in for the first page', async () => {
  const conversions = watchConversions(app);
  const thumbnail = await flat('blue', 200, 200).png().toBuffer();
  const data = openDocument('text', '<text:p>', { 'Thumbnails/thumbnail.png': thumbnail });
  expect((await pictureOf(app, data)).color(0.5, 0.5)).toBe('blue');
  expect(await refusalOf(app, data, { page: 2 })).toMatchObject({
    code: 'processing_failed',
    message: expect.stringContaining('LibreOffice could not read it'),
  });
  expect(conversions).toHaveBeenCalledTimes(1);
});

test('the conversions have left no temporary file', () => {
  expect(readdirSync(tempDir)).toEqual([]);
});
