import { expect, test } from '@jest/globals';
import sharp from 'sharp';
import { useApp } from '../../support/app.js';
import { distance, flat, quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';
import { psd, psdOf } from '../image-files.js';

const app = useApp({ options: { limits: { pixels: 10_000 } } });
const [BITMAP, GREY, INDEXED, CMYK, LAB] = [0, 1, 2, 4, 9];
const RUST = [200, 60, 30];
/** A count of -1 layers. */
const TRANSPARENT = Buffer.from('00000002ffff', 'hex');
const TRANSPARENT_16 = Buffer.from('\0\0\0\0\0\0\0\x008BIMLr16\0\0\0\x02\xff\xff', 'latin1');

/** A channel of 8 by 8 equal samples. */
const channel = (...sample: number[]): Buffer[] => Array(8).fill(Buffer.from(Array(8).fill(sample).flat()));
const channels = (...values: number[]) => values.map((value) => channel(value));
const wide = (...values: number[]) => values.map((value) => channel(value, 0x80));
const pixelOf = async (data: Buffer) =>
  (await pictureOf(app, data, { resizeToLimit: [4, 4] })).rgba(0.5, 0.5);

test.each([
  ['run lengths', { packed: true }],
  ['the large format', { packed: true, large: true }],
])('a PSD with %s is read', async (_name, options) => {
  expect(await pictureOf(app, await psd(quadrants(), options))).toMatchObject({
    blob: { metadata: { width: 80, height: 40 } },
    corners: UPRIGHT,
  });
});

test.each([
  ['bitmap', psdOf(8, [Array(8).fill(Buffer.from([0xff]))], { mode: BITMAP, depth: 1 }), [0, 0, 0]],
  ['grey', psdOf(8, channels(90), { mode: GREY }), [90, 90, 90]],
  [
    'indexed',
    psdOf(8, channels(7), {
      mode: INDEXED,
      palette: Buffer.concat(RUST.map((n) => Buffer.alloc(256).fill(n, 7, 8))),
    }),
    RUST,
  ],
  ['16-bit', psdOf(8, wide(...RUST), { depth: 16, packed: true }), RUST],
  [
    '32-bit',
    psdOf(8, [channel(0x3f, 0x80, 0, 0), channel(0x3e, 0x80, 0, 0), channel(0, 0, 0, 0)], { depth: 32 }),
    [255, 137, 0],
  ],
  ['Lab', psdOf(8, channels(136, 128 + 80, 128 + 67), { mode: LAB }), [255, 0, 0]],
])('%s samples become sRGB', async (_name, data, rgb) => {
  expect(distance(rgb, await pixelOf(data))).toBeLessThan(12);
});

test('CMYK is read as ink', async () => {
  const [red = 0, green = 0, blue = 0] = await pixelOf(psdOf(8, channels(255, 255, 0, 255), { mode: CMYK }));
  expect(red).toBeGreaterThan(230);
  expect(green).toBeGreaterThan(200);
  expect(blue).toBeLessThan(60);
});

test('its profile is applied', async () => {
  const p3 = await flat(`rgb(${RUST.join()})`).removeAlpha().withIccProfile('p3').png().toBuffer();
  const data = await psd(sharp(p3, { ignoreIcc: true }), { profile: (await sharp(p3).metadata()).icc });
  expect(distance(RUST, await pixelOf(data))).toBeLessThan(4);
});

test.each([
  ['8 bits', psdOf(8, channels(255, 127, 127, 128), { layers: TRANSPARENT })],
  ['16 bits', psdOf(8, wide(255, 127, 127, 128), { layers: TRANSPARENT_16, depth: 16 })],
])('transparency of %s is kept, without the white that it was blended with', async (_name, data) => {
  const pixel = await pixelOf(data);
  expect(distance([255, 0, 0], pixel)).toBeLessThan(4);
  expect(pixel[3]).toBe(128);
});

test('a saved selection is no transparency', async () => {
  expect(await pixelOf(psdOf(8, channels(...RUST, 0)))).toEqual([...RUST, 255]);
});

test.each([
  ['cut off', async () => (await psd(quadrants(), { packed: true })).subarray(0, -20)],
  ['damaged', async () => psdOf(9, channels(...RUST), { packed: true })],
  ['limits.pixels', () => psd(quadrants(200, 100))],
])('a bad one is refused: %s', async (cause, make) => {
  expect(await refusalOf(app, await make())).toMatchObject({
    statusCode: 422,
    message: expect.stringContaining(cause),
  });
});
