import { expect, test } from '@jest/globals';
import sharp from 'sharp';
import { noise } from '../file-types/fixtures.js';
import { useApp } from '../support/app.js';
import { quadrants } from '../support/pictures.js';
import { pictureOf } from '../support/variants.js';

const app = useApp();
const hasPalette = async (png: Buffer) => (await sharp(png).metadata()).isPalette;
const indexed = () => quadrants().png({ palette: true }).toBuffer();

test('a smaller variant of an indexed PNG takes fewer bytes than the original', async () => {
  const data = await sharp(noise(200 * 200 * 3), { raw: { width: 200, height: 200, channels: 3 } })
    .png({ palette: true, effort: 1 })
    .toBuffer();
  const { bytes } = await pictureOf(app, data, { resizeToLimit: [140, 140] });
  expect(await hasPalette(bytes)).toBe(true);
  expect(bytes.length).toBeLessThan(data.length);
});

test('the palette keeps the colours, and takes in transparent padding', async () => {
  const { bytes, rgba, color } = await pictureOf(app, await indexed(), {
    resizeAndPad: [40, 40],
    flop: true,
  });
  expect(await hasPalette(bytes)).toBe(true);
  expect(rgba(0.8, 0.35)).toEqual([255, 0, 0, 255]);
  expect(color(0.5, 0.05)).toBe('transparent');
});

test('a transform can ask for full colour', async () => {
  const { bytes } = await pictureOf(app, await indexed(), { encoder: { palette: false } });
  expect(await hasPalette(bytes)).toBe(false);
});

test('a PNG in full colour gets no palette', async () => {
  const { bytes } = await pictureOf(app, await quadrants().png().toBuffer(), { resizeToLimit: [40, 40] });
  expect(await hasPalette(bytes)).toBe(false);
});
