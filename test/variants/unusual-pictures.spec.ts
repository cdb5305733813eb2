import { expect, test } from '@jest/globals';
import sharp from 'sharp';
import { useApp } from '../support/app.js';
import { flat, look } from '../support/pictures.js';
import { pictureOf } from '../support/variants.js';

const app = useApp();

test.each(['b-w', 'grey16'])('a picture in %s gets its background in colour', async (space) => {
  const data = await flat('black', 40, 20)
    .extend({ right: 40, background: '#0000' })
    .toColourspace(space)
    .png()
    .toBuffer();
  expect((await sharp(data).metadata()).space).toBe(space);
  const { color } = await pictureOf(app, data, { resizeAndPad: [80, 80], background: '#00ff00' });
  expect(color(0.2, 0.5)).toBe('black');
  expect(color(0.8, 0.5)).toBe('green');
  expect(color(0.5, 0.1)).toBe('green');
});

test.each([
  [{}, 'red'],
  [{ gravity: 'north' }, 'blue'],
  [{ gravity: 'attention' }, 'red'],
  [{ gravity: 'east', rotate: 90 }, 'blue'],
] as const)('a picture of 1x5000 fills a box with %j', async (options, color) => {
  const data = await flat('red', 1, 4900).extend({ top: 100, background: 'blue' }).png().toBuffer();
  expect(await pictureOf(app, data, { resizeToFill: [320, 320], ...options })).toMatchObject({
    size: [320, 320],
    corners: [color, color, color, color],
  });
});

test('the frames of an animation that is enlarged do not run into each other', async () => {
  const frames = await Promise.all(['red', 'blue'].map((color) => flat(color, 1, 1).png().toBuffer()));
  const gif = await sharp(frames, { join: { animated: true } })
    .gif()
    .toBuffer();
  const { bytes } = await pictureOf(app, gif, { resizeToFit: [60, 60] });
  const [first, second] = [await look(bytes, 0), await look(bytes, 1)];
  expect(first.color(0.5, 0.99)).toBe('red');
  expect(second.color(0.5, 0)).toBe('blue');
});

test.each([
  ['image/avif,image/webp', { resizeToLimit: [1600, null] }, 'image/png', [20, 20_000]],
  ['image/webp', { rotate: 90 }, 'image/png', [20_000, 20]],
  ['image/webp', { resizeToLimit: [10, null] }, 'image/webp', [10, 10_000]],
  ['image/webp', { resizeToFill: [20, 20] }, 'image/webp', [20, 20]],
  ['image/webp', { crop: { left: 0, top: 19_000, width: 20, height: 20_000 } }, 'image/webp', [20, 1000]],
] as const)("a long screenshot as 'auto', for %s with %j, is %s", async (accept, transform, type, size) => {
  const data = await flat('red', 20, 20_000).png().toBuffer();
  const picture = await pictureOf(app, data, { ...transform, format: 'auto' }, { headers: { accept } });
  expect(picture).toMatchObject({ type, size });
});
