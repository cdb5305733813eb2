import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { SVG } from '../file-types/fixtures.js';
import { useBlobs } from './use-blobs.js';

const blobs = useBlobs();

test('every usual spelling gives the same bytes', async () => {
  const spelling = fc.record({
    data: fc.uint8Array({ maxLength: 300, size: 'max' }),
    urlSafe: fc.boolean(),
    padded: fc.boolean(),
    lineEnd: fc.constantFrom('', '\n', '\r\n', '\n    '),
    prefix: fc.constantFrom('', 'data:;base64,', 'DATA:application/octet-stream;name=a.bin;BASE64,'),
  });
  const property = fc.asyncProperty(spelling, async ({ data, urlSafe, padded, lineEnd, prefix }) => {
    let text = Buffer.from(data).toString('base64');
    if (urlSafe) text = text.replaceAll('+', '-').replaceAll('/', '_');
    if (!padded) text = text.replaceAll('=', '');
    const base64 = prefix + text.replace(/.{1,76}/g, `$&${lineEnd}`);
    expect((await blobs.roundTrip({ base64 })).equals(data)).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('any other character is refused, wherever it is', async () => {
  const valid = btoa('some bytes to encode');
  const stray = fc
    .string({ unit: 'binary', minLength: 1, maxLength: 1 })
    .filter((text) => !/[\w+/\r\n-]/.test(text));
  const strays = fc.oneof(stray, fc.constantFrom(' ', '=', '.', ',', '*', '%', '\0'));
  const property = fc.asyncProperty(
    strays,
    fc.integer({ min: 1, max: valid.length - 2 }),
    async (text, at) => {
      const base64 = valid.slice(0, at) + text + valid.slice(at);
      await expect(blobs.upload({ base64 })).rejects.toMatchObject({ code: 'invalid_source' });
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 200 });
});

test.each(['aGVsb', 'aGk==', 'aA=', '====', 'data:image/png;base64'])('%j is refused', async (base64) => {
  await expect(blobs.upload({ base64 })).rejects.toMatchObject({ code: 'invalid_source' });
});

test.each([
  ['data:text/csv;charset=utf-8;base64,YSxi', 'a,b', 'text/csv'],
  ['data:image/png;base64,aGk%3D', 'hi', 'text/plain'],
  ['data:audio/webm;codecs=vp8,opus;base64,aGk=', 'hi', 'text/plain'],
  [`data:image/svg+xml,${encodeURIComponent(SVG)}`, SVG, 'image/svg+xml'],
  ['data:,100% é', '100% é', 'text/plain'],
])('%s is read', async (base64, text, contentType) => {
  const upload = await blobs.upload({ base64 });
  expect(upload).toMatchObject({ contentType });
  expect(String(await blobs.download(upload))).toBe(text);
});
