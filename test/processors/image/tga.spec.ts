import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { encode, ffmpeg } from '../../support/ffmpeg.js';
import { bodyOf } from '../../support/http.js';
import { look, quadrants, UPRIGHT } from '../../support/pictures.js';

const app = useApp({ options: { ffmpeg } });
const tga = async (options: string) =>
  encode(`-i a.png ${options} a.tga`, { 'a.png': await quadrants().png().toBuffer() });

test.each(['-rle 0', '-rle 1', '-pix_fmt bgra', '-pix_fmt pal8'])(
  'a TGA made with %s has a picture',
  async (options) => {
    const blob = await app.blobs.create({ data: await tga(options), filename: 'TEXTURE.TGA' });
    expect(blob).toMatchObject({ contentType: 'image/x-tga', metadata: { width: 80, height: 40 } });
    const response = await app.fetch(blob.variant({}).url());
    expect((await look(await bodyOf(response))).corners).toEqual(UPRIGHT);
  },
);

test('a TGA needs both its header and its name', async () => {
  for (const source of [{ data: await tga('-rle 0') }, { data: Buffer.alloc(99, 2), filename: 'a.tga' }])
    expect((await app.blobs.create(source)).contentType).toBe('application/octet-stream');
});
