import { describe, expect, it } from '@jest/globals';
import sharp from 'sharp';
import { embedded, rawPhoto, sensor, TAG, THUMBNAIL, tiffOf } from '../../file-types/raw-files.js';
import { useApp } from '../../support/app.js';
import { flat, look, quadrants, UPRIGHT } from '../../support/pictures.js';
import { createAppWithoutExiftool } from './exiftool.js';

const jpeg = (width = 200, height = 100) => quadrants(width, height).jpeg().toBuffer();
const turn = (orientation: number) => ({ [TAG.orientation]: { shorts: [orientation] } });
const TURNED = ['blue', 'red', 'yellow', 'green'];

describe('a raw photo', () => {
  const app = useApp({ options: { limits: { pixels: 1_000_000 } } });

  async function shown(data: Buffer, transform = {}) {
    const upload = await app.blobs.upload({ data });
    const bytes = await app.blobs.download(upload.variant(transform));
    return { blob: upload.blob, bytes, ...(await look(bytes)) };
  }

  it("has its sensor's size, and a JPEG of its largest picture", async () => {
    const small = await flat('black').jpeg().toBuffer();
    const { blob, bytes, size, corners } = await shown(rawPhoto('NIKON', [small, await jpeg()]));
    expect(blob.metadata).toMatchObject({ width: 800, height: 400, placeholder: expect.any(String) });
    expect((await sharp(bytes).metadata()).format).toBe('jpeg');
    expect(size).toEqual([200, 100]);
    expect(corners).toEqual(UPRIGHT);
  });

  it("leaves out the margins of a DNG's sensor", async () => {
    const data = tiffOf({
      ...THUMBNAIL,
      [TAG.directories]: [{ ...sensor(816, 410), [TAG.cropSize]: { shorts: [800, 400] } }],
      [TAG.dngVersion]: { bytes: [1, 4, 0, 0] },
    });
    expect((await shown(data)).blob.metadata).toMatchObject({ width: 800, height: 400 });
  });

  it.each([2, 3, 4, 5, 6, 7, 8])(
    'with orientation %i is turned like a JPEG, and only once',
    async (orientation) => {
      const picture = await quadrants(200, 100).withMetadata({ orientation }).jpeg().toBuffer();
      const expected = await look(await sharp(picture).autoOrient().toBuffer());
      const { blob, size, corners } = await shown(rawPhoto('NIKON', [picture], turn(orientation)));
      expect(blob.metadata.width).toBe(4 * expected.size[0]);
      expect(size).toEqual(expected.size);
      expect(corners).toEqual(expected.corners);
    },
  );

  it('turns a picture that has no orientation of its own', async () => {
    expect((await shown(rawPhoto('NIKON', [await jpeg()], turn(6)))).corners).toEqual(TURNED);
  });

  it('does not turn a picture that is upright already', async () => {
    expect((await shown(rawPhoto('NIKON', [await jpeg(100, 200)], turn(6)))).corners).toEqual(UPRIGHT);
  });

  it('is cropped in the pixels of its true size', async () => {
    const crop = { left: 400, top: 200, width: 400, height: 200 };
    const { corners } = await shown(rawPhoto('NIKON', [await jpeg()]), { crop });
    expect(corners).toEqual(Array(4).fill('yellow'));
  });

  it.each([
    [
      'is an SVG',
      async () => Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'.padEnd(9000)),
    ],
    ['has too many pixels', () => jpeg(2000, 1000)],
    ['is cut short', async () => (await jpeg(1200, 600)).subarray(0, 3000)],
  ])('uses the next picture if the largest %s', async (_, make) => {
    expect((await shown(rawPhoto('NIKON', [await make(), await jpeg()]))).size).toEqual([200, 100]);
  });

  it('without a picture has its size, and is not representable', async () => {
    const { blob } = await app.blobs.upload({ data: tiffOf({ ...sensor(800, 400), [TAG.make]: 'PENTAX' }) });
    expect(blob.metadata).toMatchObject({ width: 800, height: 400 });
    expect(blob.representable).toBe(false);
  });

  it("that states only a thumbnail's size has no size", async () => {
    const data = tiffOf({ ...THUMBNAIL, [TAG.directories]: [embedded(await jpeg())] });
    const { blob } = await app.blobs.upload({ data, filename: 'a.nef' });
    expect(blob.metadata).toEqual({});
    expect(blob.analysisError).toContain('states no size');
  });
});

it('without ExifTool, a raw photo is stored without a size, and the app is told what to install', async () => {
  const app = await createAppWithoutExiftool();
  try {
    const { blob } = await app.blobs.upload({ data: rawPhoto('NIKON', [await jpeg()]) });
    expect(blob).toMatchObject({ type: 'image', analyzed: true, analysisError: null, representable: false });
    expect(blob.metadata).toEqual({});
    expect(app.logs).toEqual([expect.stringContaining('npm install exiftool-vendored.pl')]);
    await expect(async () => app.blobs.process(blob.variant({}))).rejects.toThrow(
      'npm install exiftool-vendored.pl',
    );
  } finally {
    await app.close();
  }
});
