import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { expect, test } from '@jest/globals';
import type { Transform } from 'nestjs-activeblob';
import sharp, { type Sharp } from 'sharp';
import { useApp } from '../../support/app.js';
import { distance, flat, look, quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

// A sixteenth of this memory holds the reduced copies of ten square photos.
const app = useApp({ options: { limits: { decoderMemory: 96 * 1024 ** 2, decoderConcurrency: 2 } } });
const THUMBNAIL: Transform = { resizeToLimit: [320, 320] };

const photo = (width = 1800, height = 900) =>
  quadrants().resize(width, height, { fit: 'fill', kernel: 'nearest' });
const newJpeg = async (picture: Sharp) => Buffer.concat([await picture.jpeg().toBuffer(), randomBytes(8)]);

/** After this, a variant can only come from memory. */
async function storeAndSpoil(data: Buffer) {
  const blob = await app.blobs.create({ data });
  const [{ id }] = await app.sql('select id from active_blob_blobs order by created_at desc limit 1');
  await writeFile(app.storage.localPath(id), Buffer.alloc(data.length));
  return (transform: Transform) => app.fetch(blob.variant(transform).url());
}

async function pushOutOfMemory() {
  const filler = await flat('grey', 1760, 1760).jpeg().toBuffer();
  for (let count = 0; count < 11; count++)
    await app.blobs.create({ data: Buffer.concat([filler, randomBytes(8)]) });
}

test('small variants come from the decode of the analysis, and larger ones from the file', async () => {
  const fetchVariant = await storeAndSpoil(await newJpeg(photo()));
  expect((await look(await (await fetchVariant(THUMBNAIL)).bytes())).corners).toEqual(UPRIGHT);
  expect((await fetchVariant({ resizeToFill: [100, 100] })).status).toBe(200);
  expect((await fetchVariant({ resizeToLimit: [400, 400] })).status).toBe(422);
  expect((await fetchVariant({ resizeToFill: [320, 320] })).status).toBe(422);
});

test('older copies leave the memory, and their variants come out the same', async () => {
  const [warm, cold, damaged] = await Promise.all([1, 2, 3].map(() => newJpeg(photo())));
  const { bytes } = await pictureOf(app, warm, THUMBNAIL);
  await app.blobs.create({ data: cold });
  const fetchVariant = await storeAndSpoil(damaged);
  await pushOutOfMemory();

  // More variants than decoders wait for one decode, which succeeds for one file and fails for the other.
  const boxes = [320, 200, 100, 50].map((side): Transform => ({ resizeToLimit: [side, side] }));
  const pictures = await Promise.all(boxes.map((box) => pictureOf(app, cold, box)));
  expect(pictures.map(({ size }) => size[0])).toEqual([320, 200, 100, 50]);
  expect(pictures[0].bytes.equals(bytes)).toBe(true);
  const refusals = await Promise.all(boxes.map(fetchVariant));
  expect(refusals.map(({ status }) => status)).toEqual([422, 422, 422, 422]);
});

test('photos of one size do not get each other’s pixels', async () => {
  const colors = ['red', 'blue', 'yellow'];
  const pictures = await Promise.all(
    colors.map(async (color) => pictureOf(app, await newJpeg(flat(color, 1800, 100)), THUMBNAIL)),
  );
  expect(pictures.map(({ color }) => color(0.5, 0.5))).toEqual(colors);
});

test.each([
  [2, [320, 160], ['green', 'red', 'yellow', 'blue']],
  [6, [160, 320], ['blue', 'red', 'yellow', 'green']],
  [7, [160, 320], ['yellow', 'green', 'blue', 'red']],
])('the orientation %i is applied once', async (orientation, size, corners) => {
  const data = await newJpeg(photo().withMetadata({ orientation }));
  expect(await pictureOf(app, data, THUMBNAIL)).toMatchObject({ size, corners });
});

test.each<[Transform, number[]]>([
  [{ resizeToLimit: [null, 40] }, [317, 40]],
  [{ resizeToFit: [1000, 40] }, [317, 40]],
  [{ resizeToFill: [null, 40] }, [317, 40]],
  [{ resizeToFill: [30, 30] }, [30, 30]],
  [{ resizeAndPad: [100, 100] }, [100, 100]],
])('%j has the proportions of the original, not of its copy', async (transform, size) => {
  expect((await pictureOf(app, await newJpeg(photo(1800, 227)), transform)).size).toEqual(size);
});

test('a crop is cut from the original, so nothing beside it shows', async () => {
  const data = await photo().jpeg({ chromaSubsampling: '4:4:4', quality: 100 }).toBuffer();
  const crop = { left: 901, top: 451, width: 899, height: 449 };
  const { rgba } = await pictureOf(app, data, { crop, resizeToLimit: [50, 50], format: 'png' });
  expect(distance(rgba(0, 0), [255, 255, 0])).toBeLessThan(4);
});

test.each<[string, (picture: Sharp) => Sharp]>([
  ['Display P3', (picture) => picture.withIccProfile('p3')],
  ['CMYK', (picture) => picture.toColourspace('cmyk').withIccProfile('cmyk')],
  ['grey', (picture) => picture.toColourspace('b-w')],
])('a photo in %s has the colours that sharp gives it', async (_name, convert) => {
  const data = await newJpeg(convert(flat('#d04030', 1800, 100).removeAlpha()));
  const expected = [...(await sharp(data).resize(1, 1).raw().toBuffer())];
  for (const side of [320, 900]) {
    const { rgba, bytes } = await pictureOf(app, data, { resizeToLimit: [side, side], format: 'png' });
    expect(distance(rgba(0.5, 0.5), expected)).toBeLessThan(3);
    expect((await sharp(bytes).metadata()).hasProfile).toBe(false);
  }
});

test("padding keeps its colour, whatever the photo's profile", async () => {
  const data = await newJpeg(photo(1800, 100).withIccProfile('p3'));
  const { rgba } = await pictureOf(app, data, {
    resizeAndPad: [500, 100],
    background: '#d04030',
    format: 'png',
  });
  expect(rgba(0, 0)).toEqual([0xd0, 0x40, 0x30, 255]);
});

test('a photo without its end marker is whole, and one without its last rows is refused', async () => {
  const data = await photo().jpeg().toBuffer();
  expect((await pictureOf(app, data.subarray(0, -2), THUMBNAIL)).corners).toEqual(UPRIGHT);
  expect(await refusalOf(app, data.subarray(0, -3000), THUMBNAIL)).toMatchObject({
    statusCode: 422,
    message: expect.stringContaining('premature end'),
  });
});
