import { describe, expect, test } from '@jest/globals';
import type { Sharp } from 'sharp';
import { useApp } from '../../support/app.js';
import { encode } from '../../support/ffmpeg.js';
import { distance, flat, quadrants } from '../../support/pictures.js';
import { pictureOf } from '../../support/variants.js';
import { heic, taggedAvif, taggedPng } from '../image-files.js';

const app = useApp();
const COLOR = [180, 70, 40];
const PQ = [9, 16];
const DISPLAY_P3 = [12, 13];

/** The colour's values in another space, as ffmpeg's zimg works them out. */
async function valuesOf(primaries: string, transfer: string) {
  const convert = `format=gbrp,zscale=tin=iec61966-2-1:pin=bt709:t=${transfer}:p=${primaries}:npl=203,format=gbrp`;
  const planes = await encode(`-i a.png -vf ${convert} -f rawvideo a.raw`, {
    'a.png': await flat(`rgb(${COLOR.join()})`, 2, 2).png().toBuffer(),
  });
  return `rgb(${planes[8]},${planes[0]},${planes[4]})`;
}

describe.each([
  ['PQ', PQ, () => valuesOf('bt2020', 'smpte2084')],
  ['Display P3', DISPLAY_P3, () => valuesOf('smpte432', 'iec61966-2-1')],
  ['BT.2020', [9, 1], () => valuesOf('bt2020', 'iec61966-2-1')],
  // For a display of 1,000 nits. The values are fixed, since versions of zimg differ in their gamma for HLG.
  ['HLG', [9, 18], () => Promise.resolve('rgb(138,83,54)')],
])('a picture that is tagged as %s', (_name, tags, values) => {
  test.each([
    ['AVIF', taggedAvif],
    ['PNG', taggedPng],
    ['HEIC', (picture: Sharp) => heic(picture, { tags })],
  ])('has its colours as %s', async (_format, make) => {
    const data = await make(flat(await values(), 64, 64).removeAlpha(), tags);
    const { blob, rgba } = await pictureOf(app, data, { resizeToLimit: [32, 32], format: 'png' });
    expect(distance(COLOR, rgba(0.5, 0.5))).toBeLessThan(8);
    expect(distance(COLOR, String(blob.metadata.dominantColor).split(',').map(Number))).toBeLessThan(8);
  });
});

test('HDR highlights stay apart from white paper', async () => {
  // 203 nits beside 1,000 nits.
  const picture = flat('rgb(148,148,148)').extend({ right: 16, background: 'rgb(192,192,192)' });
  const { rgba } = await pictureOf(app, await taggedPng(picture, PQ));
  expect(rgba(0.2, 0.5)[0]).toBeGreaterThan(230);
  expect(rgba(0.2, 0.5)[0]).toBeLessThan(248);
  expect(rgba(0.8, 0.5)[0]).toBe(255);
});

test('a tagged picture keeps its transparency, and is cropped in its own pixels', async () => {
  const picture = quadrants().ensureAlpha().extend({ right: 80, background: 'transparent' });
  const transform = { crop: { left: 40, top: 0, width: 80, height: 40 }, resizeToLimit: [40, 40] } as const;
  const { size, corners } = await pictureOf(app, await taggedPng(picture, DISPLAY_P3), transform);
  expect(size).toEqual([40, 20]);
  expect(corners).toEqual(['green', 'transparent', 'yellow', 'transparent']);
});

test('a picture with a profile and tags is converted once', async () => {
  const data = await taggedPng(flat(`rgb(${COLOR.join()})`).withIccProfile('p3'), DISPLAY_P3);
  expect(distance(COLOR, (await pictureOf(app, data)).rgba(0.5, 0.5))).toBeLessThan(4);
});
