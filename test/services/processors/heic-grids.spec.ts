import { writeFile } from 'node:fs/promises';
import { beforeAll, describe, expect, test } from '@jest/globals';
import decode from 'heic-decode';
import sharp from 'sharp';
import { heicGrid, hevc } from '../../processors/image-files.js';
import { useApp } from '../../support/app.js';
import { distance, flat, look, quadrants } from '../../support/pictures.js';
import { sandboxes } from '../../support/processes.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp();
type Tiles = Parameters<typeof heicGrid>[0];

async function expectSameAsWhole(buffer: Buffer) {
  const whole = await decode({ buffer });
  const { size, greys } = await pictureOf(app, buffer, { format: 'png' });
  expect(size).toEqual([whole.width, whole.height]);
  expect(greys.filter((green, at) => Math.abs(green - whole.data[4 * at + 1]) > 100)).toHaveLength(0);
}

describe('a grid of tiles', () => {
  const size = { width: 230, height: 110 };
  let tiles: Tiles;
  beforeAll(async () => {
    const tile = () => quadrants(128, 64);
    tiles = await Promise.all([tile(), tile().flip(), tile().flop(), tile().negate()].map(hevc));
  });

  const orientations = [0, 1, 2, 3].flatMap((turns) =>
    [undefined, 0, 1].map((mirror) => ({ turns, mirror })),
  );
  test.each(orientations)('with %j shows what a decode in one piece shows', async (orientation) => {
    await expectSameAsWhole(heicGrid(tiles, { ...size, ...orientation }));
  });

  test.each([1, 0.5])(
    'that has lost %d of its last tile is stored, but gets no picture with a gap',
    async (share) => {
      const data = heicGrid(tiles, size).subarray(0, -Math.ceil(share * tiles[3].data.length));
      expect(await refusalOf(app, data)).toMatchObject({
        code: 'processing_failed',
        message: expect.stringContaining('it is truncated'),
      });
    },
  );

  test('that has lost only data behind its tiles has its picture', async () => {
    const data = heicGrid(tiles, size);
    const sizeAt = data.indexOf('mdat') - 4;
    data.writeUInt32BE(data.readUInt32BE(sizeAt) + 100, sizeAt);
    await expectSameAsWhole(data);
  });
});

describe('a photo of 7 megapixels', () => {
  const size = { width: 3000, height: 2300 };
  let tiles: Tiles;
  beforeAll(async () => {
    tiles = await Promise.all(
      ['red', 'lime', 'blue', '#c06040'].map((color) => hevc(flat(color, 1536, 1280))),
    );
  });

  test('is decoded once for its analysis and its smaller variants, and never enlarged', async () => {
    const data = heicGrid(tiles, size);
    const blob = await app.blobs.create({ data });
    const [{ id }] = await app.sql('select id from active_blob_blobs order by created_at desc limit 1');
    await writeFile(app.storage.localPath(id), Buffer.alloc(data.length));
    const fetchVariant = (side: number) => app.fetch(blob.variant({ resizeToLimit: [side, side] }).url());

    const picture = await look(await (await fetchVariant(1200)).bytes());
    expect(picture.size).toEqual([920, 1200]);
    expect(picture.corners.slice(0, 2)).toEqual(['blue', 'red']);
    expect(picture.color(0.999, 0.999)).toBe('green');
    expect((await fetchVariant(1600)).status).toBe(422);
  });

  test('leaves its child process small enough to decode the next one', async () => {
    await app.blobs.create({ data: heicGrid(tiles, { ...size, turns: 0 }) });
    const before = sandboxes();
    await app.blobs.create({ data: heicGrid(tiles, { ...size, turns: 1 }) });
    expect(before).toHaveLength(1);
    expect(sandboxes()).toEqual(before);
  });

  test('has the same colours from its reduced copy as from the file', async () => {
    const { icc } = await sharp(await flat('red').withIccProfile('p3').png().toBuffer()).metadata();
    const data = heicGrid(tiles, { ...size, turns: 0, profile: icc });
    const colorAt = async (side: number) =>
      (await pictureOf(app, data, { resizeToLimit: [side, side] })).rgba(0.9, 0.9);
    const small = await colorAt(320);
    expect(distance(small, await colorAt(1600))).toBeLessThan(3);
    expect(distance(small, [0xc0, 0x60, 0x40])).toBeGreaterThan(8);
  });
});
