import { expect, test } from '@jest/globals';
import { mayBeAccepted, sniff, SNIFF_BYTES } from '#lib/file-types/sniff.js';
import { rawPhoto, sensor, TAG, THUMBNAIL, tiffOf } from './raw-files.js';

const typeOf = (head: Buffer) => sniff({ head, size: head.length }, { filename: 'upload' });

test.each([
  ['image/x-nikon-nef', rawPhoto('NIKON CORPORATION')],
  ['image/x-sony-arw', rawPhoto('SONY')],
  ['image/x-samsung-srw', rawPhoto('SAMSUNG')],
  ['image/x-dcraw', rawPhoto('Leaf')],
  ['image/x-pentax-pef', tiffOf({ ...sensor(800, 400), [TAG.make]: 'RICOH IMAGING COMPANY, LTD.' })],
  [
    'image/x-adobe-dng',
    rawPhoto('SONY', [], { [TAG.printing]: 0, [TAG.dngVersion]: { bytes: [1, 4, 0, 0] } }),
  ],
  ['image/x-canon-cr2', tiffOf(THUMBNAIL, 'II*\0\0\0\0\0CR\x02\0\0\0\0\0')],
  ['image/x-olympus-orf', Buffer.from('MMOR\0\0\0\x08\0\x15')],
  ['image/x-canon-crw', Buffer.from('II\x1a\0\0\0HEAPCCDR')],
])('the bytes alone show %s', async (type, data) => {
  expect(await typeOf(data)).toBe(type);
});

test("a TIFF from a camera's software is not a raw photo", async () => {
  const data = tiffOf({ ...THUMBNAIL, [TAG.make]: 'SONY', [TAG.printing]: 0 });
  expect(await typeOf(data)).toBe('image/tiff');
});

test('a raw photo whose tags come late is not refused by its start', async () => {
  const head = rawPhoto('NIKON').subarray(0, SNIFF_BYTES);
  expect((await mayBeAccepted(head, {}, ['.nef'])).possible).toBe(true);
});
