import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { flat, quadrants } from '../../support/pictures.js';
import { pictureOf } from '../../support/variants.js';
import { heic } from '../image-files.js';

const app = useApp();

test.each([undefined, 'auto'] as const)('a transparent HEIC stays so with the format %s', async (format) => {
  const alpha = flat('white', 64, 64).extend({ right: 64, background: 'black' });
  expect(await pictureOf(app, await heic(quadrants(128, 64), { alpha }), { format })).toMatchObject({
    type: 'image/png',
    corners: ['red', 'transparent', 'blue', 'transparent'],
  });
});

test('a HEIC whose alpha channel hides nothing is a photo', async () => {
  const data = await heic(quadrants(128, 64), { alpha: flat('white', 128, 64) });
  expect((await pictureOf(app, data)).type).toBe('image/jpeg');
});
