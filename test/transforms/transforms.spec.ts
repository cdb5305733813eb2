import { describe, expect, test } from '@jest/globals';
import type { Transform } from 'nestjs-activeblob';
import sharp from 'sharp';
import { useApp } from '../support/app.js';
import { flat, quadrants, UPRIGHT } from '../support/pictures.js';
import { pictureOf, refusalOf } from '../support/variants.js';

const app = useApp();
const source = await quadrants().png().toBuffer();
const of = (transform: Transform, data: Uint8Array = source) => pictureOf(app, data, transform);

test.each<[Transform, number[], readonly string[]]>([
  [{}, [80, 40], UPRIGHT],
  [{ resizeToLimit: [40, 40] }, [40, 20], UPRIGHT],
  [{ resizeToLimit: [400, 400] }, [80, 40], UPRIGHT],
  [{ resizeToLimit: [null, 10] }, [20, 10], UPRIGHT],
  [{ resizeToFit: [400, 400] }, [400, 200], UPRIGHT],
  [{ resizeToFit: [160] }, [160, 80], UPRIGHT],
  [{ resizeToFill: [30, 30] }, [30, 30], UPRIGHT],
  [{ resizeToFill: [null, 20] }, [40, 20], UPRIGHT],
  [{ resizeToFill: [30, 30], gravity: 'west' }, [30, 30], ['red', 'red', 'blue', 'blue']],
  [{ resizeAndPad: [40, 40] }, [40, 40], ['transparent', 'transparent', 'transparent', 'transparent']],
  [{ resizeAndPad: [40, null] }, [40, 20], UPRIGHT],
  [
    { resizeAndPad: [40, 60], gravity: 'north', background: 'black' },
    [40, 60],
    ['blue', 'yellow', 'black', 'black'],
  ],
  [{ resizeAndPad: [40, 80], format: 'jpeg' }, [40, 80], ['white', 'white', 'white', 'white']],
  [{ crop: { left: 0, top: 20, width: 80, height: 20 } }, [80, 20], ['blue', 'yellow', 'blue', 'yellow']],
  [
    { crop: { left: 40, top: 20, width: 999, height: 999 } },
    [40, 20],
    ['yellow', 'yellow', 'yellow', 'yellow'],
  ],
  [{ rotate: 90 }, [40, 80], ['blue', 'red', 'yellow', 'green']],
  [{ rotate: -90, resizeToLimit: [10, null] }, [10, 20], ['green', 'yellow', 'red', 'blue']],
  [{ flip: true }, [80, 40], ['blue', 'yellow', 'red', 'green']],
  [{ flop: true, resizeToFill: [30, 30], gravity: 'west' }, [30, 30], ['green', 'green', 'yellow', 'yellow']],
  [{ flop: true, rotate: 90 }, [40, 80], ['yellow', 'green', 'blue', 'red']],
])('%j', async (transform, size, corners) => {
  expect(await of(transform)).toMatchObject({ size, corners });
});

test('corners that a turn leaves open get the background', async () => {
  expect((await of({ rotate: 45 })).color(0.02, 0.02)).toBe('transparent');
  expect((await of({ rotate: 45, format: 'jpeg' })).color(0.02, 0.02)).toBe('white');
  expect((await of({ rotate: 45, background: '0,0,255' })).color(0.02, 0.02)).toBe('blue');
});

test.each(['attention', 'entropy'] as const)('%s keeps what stands out', async (gravity) => {
  const wide = await quadrants(40, 40).extend({ left: 160, background: '#777' }).png().toBuffer();
  expect((await of({ resizeToFill: [40, 40], gravity }, wide)).color(0.9, 0.2)).not.toBe('119,119,119,255');
  expect((await of({ resizeToFill: [40, 40] }, wide)).color(0.9, 0.2)).toBe('119,119,119,255');
});

test('blur softens an edge, and sharpen steepens it', async () => {
  const step = await flat('#555', 20, 20).extend({ right: 20, background: '#aaa' }).png().toBuffer();
  const besideEdge = async (transform: Transform) => (await of(transform, step)).rgba(19 / 40, 0.5)[0];
  expect(await besideEdge({})).toBe(0x55);
  expect(await besideEdge({ blur: 3 })).toBeGreaterThan(0x65);
  expect(await besideEdge({ sharpen: true })).toBeLessThan(0x52);
  expect(await besideEdge({ sharpen: 2 })).toBeLessThan(0x52);
});

test('greyscale leaves no colour, and keeps transparency', async () => {
  const { rgba, color } = await of({ greyscale: true, resizeAndPad: [80, 80] });
  expect(new Set(rgba(0.2, 0.4).slice(0, 3)).size).toBe(1);
  expect(color(0.5, 0.05)).toBe('transparent');
});

test('transparency is kept, or becomes white in a JPEG, or the background', async () => {
  const clear = await flat('#00000000').png().toBuffer();
  expect((await of({ format: 'webp' }, clear)).color(0.5, 0.5)).toBe('transparent');
  expect((await of({ format: 'jpeg' }, clear)).color(0.5, 0.5)).toBe('white');
  expect((await of({ format: 'jpeg', rotate: 90 }, clear)).color(0.5, 0.5)).toBe('white');
  expect((await of({ background: '#f00' }, clear)).color(0.5, 0.5)).toBe('red');
});

describe('encoding', () => {
  const noise = {
    width: 64,
    height: 64,
    channels: 3,
    background: 'grey',
    noise: { type: 'gaussian', sigma: 40 },
  } as const;

  test.each(['jpeg', 'png', 'webp', 'avif', 'gif'] as const)(
    'gives %s, under its extension',
    async (format) => {
      const { type, corners, headers } = await of({ format });
      expect(type).toBe(`image/${format}`);
      expect(corners).toEqual(UPRIGHT);
      expect(headers.get('content-disposition')).toContain(`.${format.replace('jpeg', 'jpg')}`);
    },
  );

  test.each(['jpeg', 'webp', 'avif'] as const)('quality decides the size of a %s', async (format) => {
    const photo = await sharp({ create: noise }).png().toBuffer();
    const [low, high] = [await of({ format, quality: 20 }, photo), await of({ format, quality: 95 }, photo)];
    expect(low.bytes.length * 2).toBeLessThan(high.bytes.length);
  });

  test('takes options of the encoder, and ignores those of other formats', async () => {
    const encoder = { progressive: true, chromaSubsampling: '4:4:4', lossless: true, effort: 9 } as const;
    const metadataOf = async (transform: Transform) => sharp((await of(transform)).bytes).metadata();
    expect(await metadataOf({ format: 'jpeg', encoder })).toMatchObject({
      isProgressive: true,
      chromaSubsampling: '4:4:4',
    });
    expect(await metadataOf({ format: 'png', quality: 50, encoder })).toMatchObject({ isPalette: false });
    expect(await metadataOf({ format: 'png', encoder: { palette: true } })).toMatchObject({
      isPalette: true,
    });
    expect((await of({ format: 'webp', encoder })).greys).toEqual((await of({})).greys);
  });
});

describe('a wrong transform', () => {
  test.each<[unknown, string]>([
    [{ resize: '100x100' }, '"resize" is wrong: there is no such option'],
    [{ resizeToLimit: [null, null] }, 'with null for a side that has no limit'],
    [{ resizeToLimit: [100_000, 1] }, 'from 1 to 16383'],
    [{ resizeToLimit: ['100', 1] }, '"resizeToLimit.0" is wrong'],
    [{ resizeToLimit: [1, 1], resizeToFill: [1, 1] }, 'use only one of'],
    [{ resizeAndPad: [9, 9], gravity: 'attention' }, 'work only with resizeToFill'],
    [{ blur: 1000 }, 'from 0.3 to 100'],
    [{ rotate: NaN }, '"rotate" is wrong'],
    [{ quality: 0 }, 'from 1 to 100'],
    [{ format: 'svg' }, 'use one of jpeg'],
    [{ background: 'blurple' }, 'use a colour'],
    [{ encoder: { profile: '/etc/passwd' } }, '"encoder.profile" is wrong'],
    [null, 'use an object'],
  ])('%j is refused before there is a URL', async (transform, message) => {
    const blob = await app.blobs.create({ data: source });
    expect(() => blob.variant(transform as Transform)).toThrow(message);
  });

  test('with a crop outside the picture gives a 422', async () => {
    expect(await refusalOf(app, source, { crop: { left: 80, top: 0, width: 5, height: 5 } })).toMatchObject({
      statusCode: 422,
      message: 'The crop lies outside the picture, which is 80x40.',
    });
  });
});
