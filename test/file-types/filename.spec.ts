import { expect, test } from '@jest/globals';
import disposition from 'content-disposition';
import fc from 'fast-check';
import { contentDisposition } from '#lib/file-types/content-disposition.js';
import { safeFilename } from '#lib/file-types/filename.js';

const piece = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 3 }),
  fc.constantFrom(
    ...Array.from('./\\ "%;\0\r\n\u202e\u0301\u200d\u2000e'),
    '\ud83d',
    '\ude00',
    '%41',
    '.tar',
    '.gz',
  ),
);
const run = fc
  .tuple(piece, fc.constantFrom(1, 1, 1, 70, 250, 900))
  .map(([text, times]) => text.repeat(times));
const anyName = fc.array(run, { maxLength: 8 }).map((runs) => runs.join(''));

test('any text becomes a safe name that stays as it is', () => {
  const property = fc.property(anyName, (raw) => {
    const name = safeFilename(raw, 'txt');
    expect(name).not.toMatch(/[/\\\p{Cc}\p{Cs}\u202a-\u202e]|^\.*$/u);
    expect(Buffer.byteLength(name)).toBeLessThanOrEqual(255);
    expect(name.normalize('NFC')).toBe(name);
    expect(safeFilename(name)).toBe(name);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('any name keeps its extension', () => {
  const property = fc.property(anyName, (raw) => {
    expect(safeFilename(`${raw}.docx`)).toMatch(/\.docx$/);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test('any name comes back from a Content-Disposition of plain ASCII', () => {
  const property = fc.property(anyName, (raw) => {
    const header = contentDisposition('attachment', raw);
    expect(header).toMatch(/^[ -~]+$/);
    expect(disposition.parse(header).parameters.filename).toBe(safeFilename(raw));
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each([
  ['a b.txt', 'inline; filename="a b.txt"'],
  ['é 日.pdf', `inline; filename="e _.pdf"; filename*=UTF-8''%C3%A9%20%E6%97%A5.pdf`],
  ['"a".txt', `inline; filename="_a_.txt"; filename*=UTF-8''%22a%22.txt`],
  ['a%20b', `inline; filename="a%20b"; filename*=UTF-8''a%2520b`],
])('%s is sent as %s', (name, header) => {
  expect(contentDisposition('inline', name)).toBe(header);
});
