import { describe, expect, test } from '@jest/globals';
import type { SrcsetOptions } from 'nestjs-activeblob';
import sharp from 'sharp';
import { useApp } from '../support/app.js';
import { bodyOf } from '../support/http.js';
import { pdf, QUADRANTS } from '../support/pdf.js';
import { flat, look, quadrants, UPRIGHT } from '../support/pictures.js';
import { pictureOf } from '../support/variants.js';

const app = useApp();
const photo = await quadrants(300, 200).jpeg().toBuffer();

describe('srcset', () => {
  async function candidates(options: SrcsetOptions, data: Uint8Array = photo) {
    const srcset = (await app.blobs.create({ data, filename: 'a, b 2x.jpg' })).srcset(options);
    return Promise.all(
      srcset.split(', ').map(async (candidate) => {
        const [url, descriptor] = candidate.split(' ');
        const { size } = await look(await bodyOf(app.fetch(url)));
        return `${descriptor} ${size.join('x')}`;
      }),
    );
  }

  test.each<[SrcsetOptions, string[]]>([
    [{ widths: [150, 60, 600, 900] }, ['60w 60x40', '150w 150x100', '300w 300x200']],
    [{ widths: [50, 400], variant: { resizeToFill: [10, 10] } }, ['50w 50x50', '200w 200x200']],
    [{ widths: [100, 400], variant: { rotate: 90 } }, ['100w 100x150', '200w 200x300']],
    [
      { densities: [1, 2, 4], variant: { resizeToLimit: [120, 120] } },
      ['1x 120x80', '2x 240x160', '2.5x 300x200'],
    ],
    [{ densities: [1, 2], variant: { resizeToFit: [600, 600] } }, ['1x 300x200']],
  ])('%j describes its pictures truly, and enlarges none', async (options, expected) => {
    expect(await candidates(options)).toEqual(expected);
  });

  test('of a PDF has no upper size', async () => {
    expect(await candidates({ widths: [100, 800] }, pdf([{ content: QUADRANTS }]))).toEqual([
      '100w 100x50',
      '800w 800x400',
    ]);
  });

  test.each<[SrcsetOptions, string]>([
    [{}, 'takes "widths"'],
    [{ densities: [1, 2] }, 'a "variant" that resizes'],
    [{ densities: [5], variant: { resizeToFit: [9, 9] } }, 'from 1 to 4'],
  ])('%j is refused', async (options, message) => {
    await expect(candidates(options)).rejects.toThrow(message);
  });
});

describe("format: 'auto'", () => {
  const auto = (data: Uint8Array, accept: string) =>
    pictureOf(app, data, { format: 'auto' }, { headers: { accept } });

  test.each([
    ['image/avif,image/webp,image/*,*/*;q=0.8', 'image/avif'],
    ['image/webp, */*', 'image/webp'],
    ['image/avif;q=0, IMAGE/WEBP;q=0.5', 'image/webp'],
    ['image/*,*/*', 'image/jpeg'],
  ])('answers "%s" with %s, and tells caches', async (accept, type) => {
    const picture = await auto(photo, accept);
    expect(picture.type).toEqual(type);
    expect(picture.corners).toEqual(UPRIGHT);
    expect(picture.headers.get('vary')).toBe('Accept');
  });

  test('keeps an animation moving', async () => {
    const frames = await Promise.all(['red', 'blue'].map((color) => flat(color).png().toBuffer()));
    const animation = await sharp(frames, { join: { animated: true } })
      .webp()
      .toBuffer();
    for (const [accept, format] of [
      ['image/avif,image/webp', 'webp'],
      ['*/*', 'gif'],
    ] as const) {
      expect(await sharp((await auto(animation, accept)).bytes).metadata()).toMatchObject({
        format,
        pages: 2,
      });
    }
  });
});
