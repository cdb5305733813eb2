import { expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { pdf, QUADRANTS, TEXT } from '../support/pdf.js';
import { UPRIGHT } from '../support/pictures.js';
import { pictureOf, refusalOf } from '../support/variants.js';

const app = useApp();
const document = pdf([
  { content: QUADRANTS },
  { content: QUADRANTS, entries: '/Rotate 90' },
  { content: QUADRANTS, entries: '/CropBox [100 0 200 100]' },
  { content: TEXT },
]);

test('pages are measured as displayed', async () => {
  expect(await app.blobs.create({ data: document })).toMatchObject({
    type: 'pdf',
    metadata: {
      pageCount: 4,
      aspectRatio: 2,
      encrypted: false,
      pages: [
        { width: 200, height: 100 },
        { width: 100, height: 200 },
        { width: 100, height: 100 },
        { width: 200, height: 100 },
      ],
    },
  });
});

test.each([
  [1, [200, 100], UPRIGHT],
  [2, [100, 200], ['blue', 'red', 'yellow', 'green']],
  [3, [100, 100], ['green', 'green', 'yellow', 'yellow']],
])('page %i is drawn', async (page, size, corners) => {
  expect(await pictureOf(app, document, { page })).toMatchObject({ type: 'image/png', size, corners });
});

test('text in a font that is not embedded is drawn, sharp at the size asked', async () => {
  const { size, greys } = await pictureOf(app, document, { page: 4, resizeToLimit: [2000, 2000] });
  const black = greys.filter((grey) => grey < 20).length;
  const blurred = greys.filter((grey) => grey >= 20 && grey < 235).length;
  expect(size).toEqual([2000, 1000]);
  expect(black / greys.length).toBeGreaterThan(0.05);
  expect(blurred / black).toBeLessThan(0.06);
});

test.each([
  ['a letter', 842, 0],
  ['a letter', 842, 0.1],
  ['a poster', 2384, 0.1],
])('hairlines on %s of %i points, %d wide, stay light in a thumbnail', async (_name, side, width) => {
  const lines = Array.from({ length: side / 4 }, (_, at) => `${at * 4} 0 m ${at * 4} ${side / 2} l S`);
  const data = pdf([
    { content: `${width} w ${lines.join(' ')}`, entries: `/MediaBox [0 0 ${side} ${side / 2}]` },
  ]);
  const { size, greys } = await pictureOf(app, data, { resizeToLimit: [200, 200] });
  const mean = greys.reduce((sum, grey) => sum + grey, 0) / greys.length;
  expect(size).toEqual([200, 100]);
  expect(mean).toBeGreaterThan(170);
  expect(mean).toBeLessThan(245);
});

test('a crop is in points', async () => {
  const crop = { left: 100, top: 0, width: 100, height: 100 };
  expect(await pictureOf(app, document, { crop, resizeToFit: [300, 300] })).toMatchObject({
    size: [300, 300],
    corners: ['green', 'green', 'yellow', 'yellow'],
  });
});

test('a page that is not there is refused', async () => {
  expect(await refusalOf(app, document, { page: 5 })).toMatchObject({
    statusCode: 422,
    message: 'There is no page 5: the PDF has 4.',
  });
});

test('a long document lists its first pages, and shows any', async () => {
  const long = pdf([...Array.from({ length: 1000 }, () => ({ content: '' })), { content: QUADRANTS }]);
  const { blob, corners } = await pictureOf(app, long, { page: 1001 });
  expect(blob.metadata.pageCount).toBe(1001);
  expect(blob.metadata.pages as []).toHaveLength(1000);
  expect(corners).toEqual(UPRIGHT);
});

test('a large file is read in parts', async () => {
  const large = pdf([{ content: QUADRANTS }, { content: ' '.repeat(65 * 1024 ** 2) }]);
  expect(await pictureOf(app, large)).toMatchObject({
    blob: { metadata: { pageCount: 2 } },
    corners: UPRIGHT,
  });
});

test('a locked PDF says beforehand that it has no picture', async () => {
  const blob = await app.blobs.create({ data: pdf([{ content: TEXT }], { locked: true }) });
  expect(blob.metadata).toEqual({ encrypted: true });
  expect(blob.representable).toBe(false);
  expect(() => blob.preview()).toThrow('The PDF needs a password.');
});

test('a damaged PDF is stored, and its preview names the problem', async () => {
  const data = Buffer.from('%PDF-1.7\n1 0 obj\n<< /Type /Cat');
  expect((await app.blobs.create({ data })).analysisError).toContain('Invalid PDF');
  expect(await refusalOf(app, data)).toMatchObject({
    statusCode: 422,
    message: expect.stringContaining('Invalid PDF'),
  });
});

test("the app's own process gets neither pdf.js nor its additions to the globals", async () => {
  await pictureOf(app, document);
  expect(globalThis).not.toHaveProperty('pdfjsLib');
  expect(globalThis).not.toHaveProperty('DOMMatrix');
});
