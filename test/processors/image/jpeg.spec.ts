import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp();

test.each([false, true])(
  'a JPEG that lacks only its end marker is whole (progressive: %s)',
  async (progressive) => {
    const photo = await quadrants(320, 160).jpeg({ progressive }).toBuffer();
    expect(await pictureOf(app, photo.subarray(0, -2))).toMatchObject({
      blob: { metadata: { placeholder: expect.any(String) } },
      corners: UPRIGHT,
    });
  },
);

test('a JPEG that lacks some of its picture is refused', async () => {
  const photo = await quadrants(320, 160).jpeg().toBuffer();
  expect(await refusalOf(app, photo.subarray(0, -200))).toMatchObject({
    statusCode: 422,
    message: expect.stringContaining('premature end'),
  });
});

test('a JPEG with a video after its end, as a motion photo has, is whole', async () => {
  const trailer = Buffer.from('\0\0\0\x10ftypmp42\xff\xda\0\0', 'latin1');
  const photo = Buffer.concat([await quadrants().jpeg().toBuffer(), trailer]);
  expect((await pictureOf(app, photo)).corners).toEqual(UPRIGHT);
});
