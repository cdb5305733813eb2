import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { mayBeAccepted, sniff, SNIFF_BYTES } from '#lib/file-types/sniff.js';
import { useFolder } from '../support/folders.js';
import {
  bytes,
  compoundFile,
  encode,
  id3Tag,
  MOVIE,
  noise,
  openXml,
  PDF,
  picture,
  SVG,
  typeOf,
} from './fixtures.js';

const folder = useFolder();

const LONG_SOUND = '-f lavfi -i anoisesrc=d=2:seed=1';
const video = encode(MOVIE, 'mp4');
const document = openXml('application/vnd.ms-excel.sheet.macroEnabled.main+xml');
const samples = [
  video,
  document,
  encode(LONG_SOUND, 'mp4'),
  encode(LONG_SOUND, 'webm'),
  encode(`${LONG_SOUND} -metadata comment=${'x'.repeat(9000)}`, 'wma'),
  bytes(id3Tag(20_000), video),
  bytes(id3Tag(20_000), 'fLaC', noise(99)),
  bytes(Buffer.alloc(20_000), encode(`${LONG_SOUND} -id3v2_version 0`, 'mp3')),
  compoundFile('WordDocument'),
  bytes('junk\n', PDF, noise(20_000), '%%EOF\n'),
  bytes(`<!--${' '.repeat(20_000)}-->`, SVG),
  await picture().tiff({ compression: 'none' }).toBuffer(),
];

/** A sample with a few bytes changed near its two ends, where the structure is, and perhaps cut short. */
const damagedFile = fc
  .tuple(
    fc.constantFrom(...samples),
    fc.array(fc.tuple(fc.integer({ min: -150, max: 150 }), fc.constantFrom(0, 1, 0x7f, 0xff)), {
      maxLength: 6,
    }),
    fc.option(fc.nat(30_000), { freq: 2 }),
  )
  .map(([sample, edits, length]) => {
    const file = Buffer.from(sample.subarray(0, length ?? undefined));
    for (const [at, byte] of edits) file[at < 0 ? file.length + at : at] = byte;
    return file;
  });
const filenames = fc.constantFrom(undefined, 'a.m4a', 'a.mp4', 'a.pdf', 'a.csv', 'a.usdz', 'a.doc');

test('a file has one type in memory and on disk, and its start is never refused for that type', async () => {
  const path = join(folder, 'file');
  const property = fc.asyncProperty(damagedFile, filenames, async (file, filename) => {
    const type = await typeOf(file, filename);
    const head = file.subarray(0, SNIFF_BYTES);
    writeFileSync(path, file);
    expect(await sniff({ head, size: file.length, path }, { filename })).toBe(type);
    expect(await mayBeAccepted(head, { filename }, [type])).toMatchObject({ possible: true });
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('noise is never media, whatever type is declared', async () => {
  const types = fc.constantFrom('image/png', 'image/bmp', 'audio/mpeg', 'video/mp2t', 'application/pdf');
  const property = fc.asyncProperty(fc.nat(), types, async (seed, declaredType) => {
    expect(await typeOf(noise(4096, seed), undefined, declaredType)).toBe('application/octet-stream');
  });
  await fc.assert(property, { seed: 2, numRuns: 2000 });
});

test.each([
  ['a video', bytes(video, Buffer.alloc(SNIFF_BYTES))],
  ['a workbook', document],
  ['a page', bytes('<html>', 'text '.repeat(SNIFF_BYTES))],
  ['zeros', Buffer.alloc(SNIFF_BYTES)],
  ['noise', noise(SNIFF_BYTES)],
])('the start of %s is enough to refuse it as an image', async (_, file) => {
  const hints = { filename: 'a.png', contentType: 'image/png' };
  expect(await mayBeAccepted(file.subarray(0, SNIFF_BYTES), hints, ['image/*'])).toMatchObject({
    possible: false,
  });
});
