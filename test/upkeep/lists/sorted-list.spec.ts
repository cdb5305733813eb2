import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { lookUpIn } from '#lib/upkeep/lists/merge.js';
import { ScratchFile } from '#lib/upkeep/lists/scratch-file.js';
import { SortedList } from '#lib/upkeep/lists/sorted-list.js';
import { useFolders } from '../../support/folders.js';

const newFolder = useFolders();
const SMALL = { lines: 3, parts: 2 };

async function linesOf(list: SortedList) {
  const lines: string[] = [];
  for await (const line of list) lines.push(line);
  return lines;
}

test('a list gives back its lines in order, as often as asked, and leaves no file', async () => {
  const folder = newFolder();
  const line = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('', 'same', '€'.repeat(3000)));
  await fc.assert(
    fc.asyncProperty(fc.array(fc.array(line, { maxLength: 4 })), async (batches) => {
      const file = new ScratchFile(folder);
      const list = new SortedList(file, SMALL);
      for (const batch of batches) await list.add(batch);
      expect(await linesOf(list)).toEqual(batches.flat().sort());

      const has = lookUpIn(list);
      for (const asked of [...batches.flat(), 'same', 'other'].sort()) {
        expect(await has(asked)).toBe(batches.flat().includes(asked));
      }
      await file.close();
    }),
    { seed: 1, numRuns: 30 },
  );
  expect(await readdir(folder)).toEqual([]);
});

test('a list works without a disk that takes it', async () => {
  const notAFolder = join(newFolder(), 'file');
  await writeFile(notAFolder, '');
  const list = new SortedList(new ScratchFile(notAFolder), SMALL);
  for (const line of 'hgfedcba') await list.add([line]);
  expect((await linesOf(list)).join('')).toBe('abcdefgh');
});
