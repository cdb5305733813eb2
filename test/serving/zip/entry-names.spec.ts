import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { entryNames } from '#lib/serving/zip/entry-names.js';

test.each([
  [
    ['a.txt', 'a.txt', 'A.TXT'],
    ['a.txt', 'a (2).txt', 'A (3).TXT'],
  ],
  [
    ['a.txt', 'a.txt', 'a (2).txt'],
    ['a.txt', 'a (3).txt', 'a (2).txt'],
  ],
  [
    ['caf\u00e9', 'cafe\u0301', 'CAF\u00c9', 'cafe'],
    ['café', 'café (2)', 'CAFÉ (3)', 'cafe'],
  ],
  [
    ['Straße', 'STRASSE', 'STRAẞE'],
    ['Straße', 'STRASSE (2)', 'STRAẞE (3)'],
  ],
  [
    ['ab', 'a\u200db'],
    ['ab', 'a\u200db (2)'],
  ],
  [
    ['x.tar.gz', 'x.tar.gz', '.env', '.env'],
    ['x.tar.gz', 'x (2).tar.gz', '.env', '.env (2)'],
  ],
  [
    ['notes', 'notes.', 'notes . .'],
    ['notes', 'notes (2)', 'notes (3)'],
  ],
  [
    ['10:30?.txt', '10*30|.txt', 'C:a'],
    ['10_30_.txt', '10_30_ (2).txt', 'C_a'],
  ],
  [
    ['CON', 'nul.tar.gz', 'com1 .txt', 'console.txt'],
    ['_CON', '_nul.tar.gz', '_com1 .txt', 'console.txt'],
  ],
  [
    ['../../a', '/etc/b', 'c\\d', '..', ''],
    ['a', 'b', 'd', 'file', 'file (2)'],
  ],
])('%j become %j', (filenames, names) => {
  expect(entryNames(filenames)).toEqual(names);
});

test('any names become distinct and portable', () => {
  const piece = fc.constantFrom(
    'a',
    'A',
    'é',
    'e\u0301',
    '.',
    ' ',
    ' (2)',
    '.txt',
    'nul',
    ':',
    '/',
    '\n',
    '😀'.repeat(31),
    'x'.repeat(125),
  );
  const filenames = fc.array(fc.string({ unit: piece, maxLength: 5 }), { maxLength: 8 });
  fc.assert(
    fc.property(filenames, (given) => {
      const names = entryNames([...given, ...given]);
      expect(new Set(names.map((name) => name.normalize('NFD').toLowerCase())).size).toBe(2 * given.length);
      for (const name of names) {
        expect(name).not.toMatch(/^$|[<>:"/\\|?*\p{Cc}\p{Cs}]|[. ]$|^nul *(\.|$)/iu);
        expect(Buffer.byteLength(name)).toBeLessThanOrEqual(255);
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});
