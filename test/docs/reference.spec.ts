import { expect, test } from '@jest/globals';
import { parseByteSize } from '#lib/common/byte-size.js';
import { DEFAULT_LIMITS } from '#lib/common/limits.js';
import { read } from './pages.js';

/** The first two cells of each table row that starts with a name in code. */
const rowsOf = (text: string) =>
  [...text.matchAll(/^\| `(\w+)` +\| (.*?) *\|/gm)].map(([, name, value]) => [name, value]);

test('errors.md has every code, with its status', () => {
  const codes = [...read('dist/common/errors.d.ts').matchAll(/readonly (\w+): (\d{3});/g)];
  expect(codes.length).toBeGreaterThan(20);
  expect(rowsOf(read('docs/errors.md')).sort()).toEqual(
    codes.map(([, code, status]) => [code, status]).sort(),
  );
});

test('options.md has every option of the module and its routes', () => {
  const documented = rowsOf(read('docs/options.md')).map(([name]) => name);
  const typings =
    read('dist/options/options.d.ts').split('interface ActiveBlobAsyncOptions')[0] +
    read('dist/serving/route-options.d.ts').split('declare const')[0];
  const options = [...typings.matchAll(/^ {4}(\w+)\?/gm)].map(([, name]) => name);
  expect(options).toContain('poolSize');
  expect(options.filter((name) => !documented.includes(name))).toEqual([]);
});

test('options.md has every limit, with its default', () => {
  const limits = rowsOf(read('docs/options.md').split('## `limits`')[1]).map(([name, value]) => [
    name,
    parseByteSize(value.replace(/[`,]| \(.*/g, '')),
  ]);
  expect(Object.fromEntries(limits)).toEqual(DEFAULT_LIMITS);
});
