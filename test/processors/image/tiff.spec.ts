import { describe, expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp();
const [SHORT, LONG, RATIONAL, UNDEFINED] = [3, 4, 5, 7];

interface Page {
  dpi?: [across: number, down: number];
  orientation?: number;
  /** The size of the tag in which Photoshop keeps its layers. */
  layerBytes?: number;
}

/** A big-endian TIFF whose pages each hold the quadrants in 80x40 pixels. */
async function tiff(...pages: Page[]) {
  const pixels = await quadrants().raw().toBuffer();
  const layerBytes = Math.max(...pages.map((page) => page.layerBytes ?? 0));
  const pixelsAt = 8 + 256 * pages.length;
  const layersAt = pixelsAt + pixels.length;
  const file = Buffer.alloc(layersAt + layerBytes);
  file.write('MM\0*\0\0\0\x08');
  pixels.copy(file, pixelsAt);
  pages.forEach(({ dpi = [72, 72], orientation = 1 }, index) => {
    const start = 8 + 256 * index;
    const tags = [
      [256, LONG, 1, 80],
      [257, LONG, 1, 40],
      [258, SHORT, 1, 8 << 16],
      [262, SHORT, 1, 2 << 16],
      [273, LONG, 1, pixelsAt],
      [274, SHORT, 1, orientation << 16],
      [277, SHORT, 1, 3 << 16],
      [279, LONG, 1, pixels.length],
      [282, RATIONAL, 1, start + 240],
      [283, RATIONAL, 1, start + 248],
      ...(layerBytes ? [[37_724, UNDEFINED, layerBytes, layersAt]] : []),
    ];
    let at = file.writeUInt16BE(tags.length, start);
    for (const [tag, type, count, value] of tags) {
      at = file.writeUInt16BE(type, file.writeUInt16BE(tag, at));
      at = file.writeUInt32BE(value, file.writeUInt32BE(count, at));
    }
    file.writeUInt32BE(index + 1 < pages.length ? start + 256 : 0, at);
    [dpi[0], 1, dpi[1], 1].forEach((value, word) => file.writeUInt32BE(value, start + 240 + 4 * word));
  });
  return file;
}

describe('a TIFF with unequal resolutions', () => {
  test.each<[Page, number[]]>([
    [{ dpi: [204, 98] }, [80, 83]],
    [{ dpi: [200, 400] }, [160, 40]],
    [{ dpi: [204, 98], orientation: 6 }, [83, 80]],
    [{ dpi: [300, 299] }, [80, 40]],
    [{ dpi: [72, 1] }, [80, 40]],
    [{ dpi: [72, 0] }, [80, 40]],
  ])('%j is measured and shown as %j', async (page, [width, height]) => {
    expect(await pictureOf(app, await tiff(page))).toMatchObject({
      blob: { metadata: { width, height } },
      size: [width, height],
      corners: page.orientation ? ['blue', 'red', 'yellow', 'green'] : UPRIGHT,
    });
  });

  test('is also read in little-endian order, and cropped in displayed pixels', async () => {
    const fax = await quadrants().tiff({ xres: 8, yres: 4, compression: 'lzw' }).toBuffer();
    const crop = { left: 0, top: 40, width: 80, height: 40 };
    expect(await pictureOf(app, fax, { crop, resizeToLimit: [40, 40] })).toMatchObject({
      size: [40, 20],
      corners: ['blue', 'yellow', 'blue', 'yellow'],
    });
  });

  test('gives each page its own shape', async () => {
    const fax = await tiff({ dpi: [200, 100] }, { dpi: [200, 200] }, { dpi: [300, 100] });
    expect((await pictureOf(app, fax, { page: 2 })).size).toEqual([80, 40]);
    expect((await pictureOf(app, fax, { page: 3 })).size).toEqual([80, 120]);
    expect((await refusalOf(app, fax, { page: 4 })).message).toContain('the TIFF has 3');
  });
});

test("a TIFF with 60 MB of Photoshop's layers has a picture", async () => {
  const { blob, corners } = await pictureOf(app, await tiff({ layerBytes: 60e6 }));
  expect(corners).toEqual(UPRIGHT);
  expect(blob.analysisError).toBeNull();
  expect(blob.metadata).toHaveProperty('placeholder');
  await expect(app.blobs.process(blob.variant({ page: 2 }))).rejects.toThrow('the TIFF has 1');
});
