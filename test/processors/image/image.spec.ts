import { describe, expect, test } from '@jest/globals';
import sharp from 'sharp';
import { thumbHashToRGBA } from 'thumbhash';
import { useApp } from '../../support/app.js';
import { encode, ffmpeg } from '../../support/ffmpeg.js';
import { distance, flat, look, quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf } from '../../support/variants.js';
import { heic, psd, svg, SVG_QUADRANTS } from '../image-files.js';

const app = useApp({ options: { ffmpeg } });
const viaFfmpeg = async (command: string) =>
  encode(`-i a.png ${command}`, { 'a.png': await quadrants().png().toBuffer() });

describe('formats', () => {
  test.each([
    ['image/jpeg', 'image/jpeg', () => quadrants().jpeg({ progressive: true }).toBuffer()],
    ['image/png', 'image/png', () => quadrants().toColourspace('rgb16').png().toBuffer()],
    ['image/webp', 'image/webp', () => quadrants().webp().toBuffer()],
    ['image/gif', 'image/gif', () => quadrants().gif().toBuffer()],
    ['image/avif', 'image/avif', () => quadrants().avif().toBuffer()],
    ['image/tiff', 'image/png', () => quadrants().tiff().toBuffer()],
    ['image/heic', 'image/jpeg', () => heic(quadrants())],
    ['image/bmp', 'image/png', () => viaFfmpeg('a.bmp')],
    [
      'image/vnd.microsoft.icon',
      'image/png',
      () => viaFfmpeg('-map 0 -map 0 -map 0 -s:0 16x8 -s:2 32x16 -c bmp -pix_fmt bgr24 a.ico'),
    ],
    ['image/vnd.adobe.photoshop', 'image/png', () => psd(quadrants())],
    ['image/svg+xml', 'image/png', async () => Buffer.from(svg(SVG_QUADRANTS))],
  ])('%s has metadata, and a thumbnail as %s', async (contentType, type, make) => {
    const picture = await pictureOf(app, await make(), { resizeToLimit: [40, 40] });
    expect(picture.blob).toMatchObject({ type: 'image', contentType });
    expect(picture.blob.metadata).toEqual({
      width: 80,
      height: 40,
      aspectRatio: 2,
      dominantColor: expect.stringMatching(/^\d+,\d+,\d+$/),
      backgroundColor: expect.stringMatching(/^\d+,\d+,\d+$/),
      placeholder: expect.any(String),
    });
    expect(picture).toMatchObject({ type, size: [40, 20], corners: UPRIGHT });
  });

  test.each(['a.bmp', 'a.tiff'])(
    'a crop of %s is in pixels of the original, however small the variant',
    async (name) => {
      const crop = { left: 40, top: 0, width: 40, height: 40 };
      expect(await pictureOf(app, await viaFfmpeg(name), { crop, resizeToLimit: [20, 20] })).toMatchObject({
        size: [20, 20],
        corners: ['green', 'green', 'yellow', 'yellow'],
      });
    },
  );

  test('an AVIF with the brand of an animation gives its still picture', async () => {
    const avif = await quadrants().avif().toBuffer();
    avif.write('avis', 8);
    expect(await pictureOf(app, avif)).toMatchObject({
      type: 'image/avif',
      size: [80, 40],
      corners: UPRIGHT,
    });
  });

  test('a TIFF gives any of its pages, and is no animation', async () => {
    const pages = await Promise.all(['red', 'blue'].map((color) => flat(color).png().toBuffer()));
    const tiff = await sharp(pages, { join: { animated: true } })
      .tiff({ compression: 'lzw' })
      .toBuffer();
    const second = await pictureOf(app, tiff, { page: 2 });
    expect(second.color(0.5, 0.5)).toBe('blue');
    expect(second.blob.metadata.frames).toBeUndefined();
    await expect(app.blobs.process(second.blob.variant({ page: 3 }))).rejects.toThrow('the TIFF has 2');
  });

  test('an image that no decoder reads is stored, and says that it has no picture', async () => {
    const blob = await app.blobs.create({
      data: Buffer.concat([Buffer.from('gimp xcf v011\0'), Buffer.alloc(99)]),
    });
    expect(blob).toMatchObject({ type: 'image', analyzed: true, metadata: {}, representable: false });
  });
});

describe('orientation', () => {
  test.each([
    [1, ['red', 'green', 'blue', 'yellow']],
    [2, ['green', 'red', 'yellow', 'blue']],
    [3, ['yellow', 'blue', 'green', 'red']],
    [4, ['blue', 'yellow', 'red', 'green']],
    [5, ['red', 'blue', 'green', 'yellow']],
    [6, ['blue', 'red', 'yellow', 'green']],
    [7, ['yellow', 'green', 'blue', 'red']],
    [8, ['green', 'yellow', 'red', 'blue']],
  ])('EXIF %i comes out upright', async (orientation, corners) => {
    const photo = await quadrants().withMetadata({ orientation }).jpeg().toBuffer();
    const [width, height] = orientation < 5 ? [80, 40] : [40, 80];
    expect(await pictureOf(app, photo, { resizeToLimit: [40, 40] })).toMatchObject({
      blob: { metadata: { width, height } },
      size: [width / 2, height / 2],
      corners,
    });
    const crop = { left: width / 2, top: 0, width: width / 2, height };
    const [, top, , bottom] = corners;
    expect((await pictureOf(app, photo, { crop })).corners).toEqual([top, top, bottom, bottom]);
    expect((await pictureOf(app, photo, { crop, rotate: 90 })).corners).toEqual([bottom, top, bottom, top]);
  });

  test('a HEIC with a rotation box and EXIF is turned once', async () => {
    expect(await pictureOf(app, await heic(quadrants(128, 64), { turned: true }))).toMatchObject({
      blob: { metadata: { width: 64, height: 128 } },
      size: [64, 128],
      corners: ['blue', 'red', 'yellow', 'green'],
    });
  });
});

describe('colours', () => {
  const RUST = [200, 60, 30];
  const rust = () => flat(`rgb(${RUST.join()})`, 64, 64).removeAlpha();

  test.each([
    ['CMYK', () => rust().withIccProfile('cmyk').toColourspace('cmyk').jpeg({ quality: 100 }).toBuffer()],
    ['Display P3', () => rust().withIccProfile('p3').jpeg({ quality: 100 }).toBuffer()],
    [
      'Display P3 in a HEIC',
      async () => {
        const wide = await rust().withIccProfile('p3').png().toBuffer();
        const { icc } = await sharp(wide).metadata();
        return heic(sharp(wide, { ignoreIcc: true }), { profile: Buffer.from(icc!) });
      },
    ],
  ])('%s becomes sRGB', async (_name, make) => {
    const { rgba, bytes } = await pictureOf(app, await make(), { format: 'png' });
    expect(distance(RUST, rgba(0.5, 0.5))).toBeLessThan(8);
    expect((await sharp(bytes).metadata()).space).toBe('srgb');
  });

  test('a Lab TIFF keeps its colours when it is resized', async () => {
    const tiff = await flat('#2040e0', 200, 200)
      .removeAlpha()
      .toColourspace('labs')
      .tiff({ compression: 'none' })
      .toBuffer();
    expect((await sharp(tiff).metadata()).space).toMatch(/^lab/);
    const { rgba, blob } = await pictureOf(app, tiff, { resizeAndPad: [20, 40], format: 'jpeg' });
    expect(distance([32, 64, 224], rgba(0.5, 0.5))).toBeLessThan(20);
    expect(distance([32, 64, 224], String(blob.metadata.dominantColor).split(',').map(Number))).toBeLessThan(
      20,
    );
  });

  test('the dominant colour is the most common, and the background that of the edges', async () => {
    const framed = await flat('#ff8000', 400, 400)
      .extend({ top: 30, bottom: 30, left: 30, right: 30, background: '#102030' })
      .png()
      .toBuffer();
    expect((await app.blobs.create({ data: framed })).metadata).toMatchObject({
      dominantColor: '255,128,0',
      backgroundColor: '16,32,48',
    });
  });

  test('transparent pixels do not count', async () => {
    const logo = await flat('#0080ff')
      .extend({ top: 9, bottom: 9, left: 9, right: 9, background: '#0000' })
      .png()
      .toBuffer();
    expect((await app.blobs.create({ data: logo })).metadata).toMatchObject({
      dominantColor: '0,128,255',
      backgroundColor: '255,255,255',
    });
  });

  test('the placeholder is a ThumbHash of the upright picture', async () => {
    const photo = await quadrants().withMetadata({ orientation: 6 }).jpeg().toBuffer();
    const { placeholder } = (await app.blobs.create({ data: photo })).metadata;
    const { w: width, h: height, rgba } = thumbHashToRGBA(Buffer.from(placeholder as string, 'base64'));
    const blurred = await look(
      await sharp(rgba, { raw: { width, height, channels: 4 } })
        .png()
        .toBuffer(),
    );
    expect(height).toBeGreaterThan(width);
    expect(distance([0, 0, 255], blurred.rgba(0.2, 0.2))).toBeLessThan(110);
    expect(distance([255, 0, 0], blurred.rgba(0.8, 0.2))).toBeLessThan(110);
  });
});

test.each(['jpeg', 'png', 'webp', 'avif'] as const)(
  'a %s variant has no EXIF, so no GPS position',
  async (format) => {
    const photo = await quadrants()
      .withExif({ IFD3: { GPSLatitudeRef: 'N', GPSLatitude: '51/1 30/1 0/1' } })
      .jpeg()
      .toBuffer();
    expect((await sharp(photo).metadata()).exif).toBeDefined();
    expect((await sharp((await pictureOf(app, photo, { format })).bytes).metadata()).exif).toBeUndefined();
  },
);

test('a JPEG with stray bytes between its segments, as some cameras write, is no damaged one', async () => {
  const photo = await quadrants().jpeg().toBuffer();
  const scan = photo.indexOf('\xff\xda', 0, 'latin1');
  const untidy = Buffer.concat([photo.subarray(0, scan), Buffer.from([1, 2, 3]), photo.subarray(scan)]);
  await expect(sharp(untidy).toBuffer()).rejects.toThrow('extraneous');
  expect((await pictureOf(app, untidy)).corners).toEqual(UPRIGHT);
});
