import { describe, expect, test } from '@jest/globals';
import type { Transform } from 'nestjs-activeblob';
import sharp from 'sharp';
import { animatedAvif } from '../processors/image-files.js';
import { useApp } from '../support/app.js';
import { encode, ffmpeg } from '../support/ffmpeg.js';
import { flat, look, quadrants, UPRIGHT } from '../support/pictures.js';
import { pictureOf } from '../support/variants.js';

const app = useApp({ options: { ffmpeg, limits: { pixels: 100_000 } } });
const frames = await Promise.all(
  [quadrants().ensureAlpha(), flat('white', 80, 40), flat('black', 80, 40)].map((frame) =>
    frame.png().toBuffer(),
  ),
);
const joined = () => sharp(frames, { join: { animated: true } });
const timing = { delay: [100, 300, 200], loop: 3 };

async function apng() {
  const file = await encode(
    '-i %d.png -plays 3 a.apng',
    Object.fromEntries(frames.map((frame, at) => [`${at}.png`, frame])),
  );
  // Frames of unequal length, which ffmpeg would not write. No decoder checks these chunks' sums.
  let at = 0;
  for (const delay of timing.delay) {
    at = file.indexOf('fcTL', at + 1);
    file.writeUInt16BE(delay, at + 24);
    file.writeUInt16BE(1000, at + 26);
  }
  return file;
}

describe.each([
  ['GIF', 'image/gif', () => joined().gif(timing).toBuffer()],
  [
    'WebP',
    'image/webp',
    () =>
      joined()
        .webp({ ...timing, lossless: true })
        .toBuffer(),
  ],
  ['APNG', 'image/webp', apng],
])('an animated %s', (_name, type, make) => {
  test('is measured by one frame', async () => {
    expect((await app.blobs.create({ data: await make() })).metadata).toMatchObject({
      width: 80,
      height: 40,
      frames: 3,
    });
  });

  test.each<[Transform, number[], readonly string[]]>([
    [{ resizeToLimit: [40, 40] }, [40, 20], UPRIGHT],
    [{ resizeToFill: [30, 30], gravity: 'attention' }, [30, 30], UPRIGHT],
    [
      { crop: { left: 40, top: 0, width: 40, height: 40 }, resizeToLimit: [20, 20] },
      [20, 20],
      ['green', 'green', 'yellow', 'yellow'],
    ],
    [{ rotate: 90, resizeToLimit: [null, 32] }, [16, 32], ['blue', 'red', 'yellow', 'green']],
    [{ flip: true }, [80, 40], ['blue', 'yellow', 'red', 'green']],
    [{ blur: 2 }, [80, 40], UPRIGHT],
  ])('keeps its frames, their order and timing under %j', async (transform, size, corners) => {
    const picture = await pictureOf(app, await make(), transform);
    expect(picture).toMatchObject({ type, size, corners });
    expect(await sharp(picture.bytes).metadata()).toMatchObject({ pages: 3, ...timing });
    const [second, third] = [await look(picture.bytes, 1), await look(picture.bytes, 2)];
    expect(second.color(0.5, 0)).toBe('white');
    expect(second.color(0.5, 0.99)).toBe('white');
    expect(third.color(0.5, 0)).toBe('black');
    expect(await app.blobs.process(picture.blob.variant(transform))).toMatchObject({
      width: size[0],
      height: size[1],
    });
  });

  test.each<Transform>([
    { animated: false },
    { format: 'jpeg' },
    { format: 'png' },
    { resizeToFit: [400, 400] },
  ])('gives its first frame under %j', async (transform) => {
    const { bytes, corners, size } = await pictureOf(app, await make(), transform);
    expect((await sharp(bytes).metadata()).pages ?? 1).toBe(1);
    expect(corners).toEqual(UPRIGHT);
    expect(size[0] / size[1]).toBe(2);
  });
});

test('an animated AVIF has its frames counted, and gives a still picture', async () => {
  const init = { headers: { accept: 'image/avif,image/webp' } };
  const { blob, type } = await pictureOf(app, await animatedAvif(quadrants(), 7), { format: 'auto' }, init);
  expect(blob.metadata.frames).toBe(7);
  expect(type).toBe('image/avif');
});
