import { randomBytes } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { BlobProcessor, type Transform } from 'nestjs-activeblob';
import sharp from 'sharp';
import { useApp } from '../support/app.js';
import { encode, ffmpeg } from '../support/ffmpeg.js';
import { text } from '../support/files.js';
import { flat, look, quadrants, UPRIGHT } from '../support/pictures.js';
import { sandboxes } from '../support/processes.js';
import { pictureOf, refusalOf } from '../support/variants.js';
import { svg, tiledHeic } from './image-files.js';

const THUMBNAIL: Transform = { resizeToLimit: [40, 40] };
const REFUSED = {
  statusCode: 422,
  code: 'processing_failed',
  message: expect.stringContaining('limits.decoderMemory'),
};
const large = () => flat('red', 500, 8000);
const progressiveJpeg = () => large().jpeg({ progressive: true }).toBuffer();

@BlobProcessor({ type: 'text', contentTypes: ['text/plain'] })
class LargePreviews {
  analyze() {
    return {};
  }
  preview() {
    return progressiveJpeg();
  }
}

describe('within 8 MiB for decoders', () => {
  const app = useApp({
    providers: [LargePreviews],
    options: { ffmpeg, limits: { decoderMemory: 8 * 1024 ** 2 } },
  });

  test('a small picture is decoded in the app', async () => {
    expect((await pictureOf(app, await quadrants().png().toBuffer())).corners).toEqual(UPRIGHT);
    expect(sandboxes()).toEqual([]);
  });

  test.each([
    ['progressive JPEG', progressiveJpeg],
    ['interlaced PNG', () => large().png({ progressive: true, compressionLevel: 1 }).toBuffer()],
    ['WebP', () => large().webp({ effort: 0 }).toBuffer()],
    ['GIF', () => flat('red', 500, 4000).gif({ effort: 1, dither: 0 }).toBuffer()],
    ['AVIF', () => flat('red', 500, 1000).removeAlpha().avif({ effort: 0 }).toBuffer()],
  ])('a large %s is stored with its size, and its variant is refused unread', async (_name, make) => {
    const data = await make();
    expect((await app.blobs.create({ data })).metadata).toMatchObject({ width: 500 });
    expect(await refusalOf(app, data, THUMBNAIL)).toMatchObject(REFUSED);
    expect(sandboxes()).toEqual([]);
  });

  test("so is a large picture from the app's own processor", async () => {
    const blob = await app.blobs.create(text());
    await expect(app.blobs.process(blob.representation(THUMBNAIL))).rejects.toThrow('limits.decoderMemory');
  });

  test('a baseline JPEG of that size streams through a child process', async () => {
    const picture = await pictureOf(app, await large().jpeg().toBuffer(), THUMBNAIL);
    expect(picture.color(0.5, 0.5)).toBe('red');
    expect(picture.blob.metadata).toHaveProperty('placeholder');
    expect(sandboxes()).toHaveLength(1);
  });

  test.each<[string, Transform]>([
    ['a turn at full size', { rotate: 90 }],
    ['a crop of a picture that lies on its side', { crop: { left: 0, top: 0, width: 9, height: 9 } }],
    ['a huge output', { resizeAndPad: [4000, 4000], format: 'webp' }],
  ])('%s cannot stream, and is refused', async (_name, transform) => {
    const data = await large().withMetadata({ orientation: 6 }).jpeg().toBuffer();
    expect(await refusalOf(app, data, transform)).toMatchObject(REFUSED);
  });

  test('a large variant comes whole from the child, and leaves no temporary file', async () => {
    const raw = { width: 700, height: 700, channels: 3 } as const;
    const pixels = randomBytes(700 * 700 * 3);
    const { bytes } = await pictureOf(app, await sharp(pixels, { raw }).png().toBuffer());
    expect((await sharp(bytes).raw().toBuffer()).equals(pixels)).toBe(true);
    expect((await app.files()).filter((name) => name.startsWith('activeblob-'))).toEqual([]);
  });

  test("ffmpeg's large frames come through a file, and one that is too large is refused", async () => {
    const bmpOf = (size: string) => encode(`-f lavfi -i color=red:s=${size} -frames 1 a.bmp`);
    const picture = await pictureOf(app, await bmpOf('1100x1000'));
    expect(picture.size).toEqual([1100, 1000]);
    expect(picture.color(0.5, 0.5)).toBe('red');
    expect(await refusalOf(app, await bmpOf('2000x1500'), THUMBNAIL)).toMatchObject(REFUSED);
  });

  test('an animation keeps its frames if they fit, and otherwise gives its first', async () => {
    const frames = ['red', 'blue', 'red', 'blue'].map((color) => flat(color, 500, 500).png().toBuffer());
    const data = await sharp(await Promise.all(frames), { join: { animated: true } })
      .webp({ effort: 0 })
      .toBuffer();
    expect((await sharp((await pictureOf(app, data, THUMBNAIL)).bytes).metadata()).pages).toBe(4);
    const { bytes } = await pictureOf(app, data, { flip: true, resizeToLimit: [300, 300] });
    expect((await sharp(bytes).metadata()).pages).toBeUndefined();
    expect((await look(bytes)).color(0.5, 0.5)).toBe('red');
  });

  test('a HEIC that is too large to hold is decoded tile by tile', async () => {
    const tiles = ['red', 'lime', 'blue', 'yellow'].map((color) => flat(color, 256, 256));
    const picture = await pictureOf(app, await tiledHeic(tiles, { width: 500, height: 450 }), {
      resizeToLimit: [100, 100],
    });
    expect(picture.size).toEqual([90, 100]);
    expect(picture.corners).toEqual(['blue', 'red', 'yellow', 'green']);
    expect(picture.color(0.01, 0.99)).toBe('yellow');
    expect(picture.color(0.46, 0.48)).toBe('red');
  });

  test('large decodes that do not fit together take turns', async () => {
    const jpegOf = (color: string) => flat(color, 500, 3000).jpeg({ progressive: true }).toBuffer();
    await Promise.all(
      ['red', 'blue', 'yellow'].map(async (color) => {
        expect((await pictureOf(app, await jpegOf(color), THUMBNAIL)).color(0.5, 0.5)).toBe(color);
      }),
    );
    expect(sandboxes()).toHaveLength(1);
  });

  // The library can read another process's memory use only on Linux.
  test('a child that needs more than its header shows is stopped, on Linux', async () => {
    const layers = `${'<g opacity="0.9"><rect width="1500" height="1500"/>'.repeat(40)}${'</g>'.repeat(40)}`;
    const blob = await app.blobs.create({ data: Buffer.from(svg(layers, 'width="1500" height="1500"')) });
    const response = await app.fetch(blob.variant({}).url());
    expect(response.status).toBe(process.platform === 'linux' ? 422 : 200);
    if (!response.ok) expect(await response.json()).toMatchObject(REFUSED);
  });
});
