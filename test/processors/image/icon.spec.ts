import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { flat, quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp();
const SIDE = 32;

function icon(...entries: { side: number; bits: number; data: Buffer }[]) {
  const list = Buffer.alloc(6 + 16 * entries.length);
  list.set([0, 0, 1, 0, entries.length]);
  let position = list.length;
  entries.forEach(({ side, bits, data }, at) => {
    list.set([side % 256, side % 256, 0, 0, 1, 0, bits], 6 + 16 * at);
    list.writeUInt32LE(position, list.writeUInt32LE(data.length, 14 + 16 * at));
    position += data.length;
  });
  return Buffer.concat([list, ...entries.map(({ data }) => data)]);
}

/** Blue above red, from the bytes that fill their rows. The mask hides the right half. */
function bitmap(bits: number, blue: number[], red: number[]) {
  const header = Buffer.alloc(40);
  [40, SIDE, 2 * SIDE, 1 + (bits << 16)].forEach((value, at) => header.writeUInt32LE(value, 4 * at));
  const palette = Buffer.alloc(bits <= 8 ? 4 * 2 ** bits : 0, 'ff0000000000ff00', 'hex');
  const half = (fill: number[]) => Buffer.alloc((SIDE * SIDE * bits) / 16, Buffer.from(fill));
  const mask = Buffer.alloc((SIDE * SIDE) / 8, '0000ffff', 'hex');
  return { side: SIDE, bits, data: Buffer.concat([header, palette, half(red), half(blue), mask]) };
}

test.each([
  [1, [0], [0xff]],
  [4, [0], [0x11]],
  [8, [0], [1]],
  [16, [0x1f, 0], [0, 0x7c]],
  [24, [255, 0, 0], [0, 0, 255]],
  [32, [255, 0, 0, 0], [0, 0, 255, 0]],
])('an icon of %i bits without alpha is transparent where its mask says', async (bits, blue, red) => {
  expect(await pictureOf(app, icon(bitmap(bits, blue, red)))).toMatchObject({
    size: [SIDE, SIDE],
    corners: ['blue', 'transparent', 'red', 'transparent'],
  });
});

test('alpha counts before the mask', async () => {
  const { corners } = await pictureOf(app, icon(bitmap(32, [255, 0, 0, 255], [0, 0, 255, 0])));
  expect(corners).toEqual(['blue', 'blue', 'transparent', 'transparent']);
});

test('the largest and deepest picture is taken, also a PNG', async () => {
  const data = icon(
    { side: 256, bits: 8, data: await flat('black', 256, 256).png().toBuffer() },
    { side: 256, bits: 32, data: await quadrants(256, 256).png().toBuffer() },
    bitmap(24, [255, 0, 0], [0, 0, 255]),
  );
  expect(await pictureOf(app, data)).toMatchObject({
    blob: { metadata: { width: 256, height: 256 } },
    corners: UPRIGHT,
  });
});

test('one that is cut off is refused', async () => {
  expect(await refusalOf(app, icon(bitmap(8, [0], [1])).subarray(0, 200))).toMatchObject({
    statusCode: 422,
    message: expect.stringContaining('cut off'),
  });
});
