import type { PackageReader } from '../package-reader.js';
import { currentPageCount, type FoundCounts } from '../page-count.js';
import { attribute } from '../xml.js';
import type { ZipPackage } from '../zip-package.js';
import { mainPart, statisticsOf, thumbnailParts } from './open-xml.js';

export const docx: PackageReader = {
  async pictures(zip) {
    const parts = await thumbnailParts(zip);
    // A generated document keeps the picture of its empty template.
    return parts.length > 0 && (await statisticsOf(zip)).Characters === 0 ? [] : parts;
  },

  async describe(zip) {
    const part = await mainPart(zip);
    const { Pages: pages, Characters: characters } = await statisticsOf(zip);
    if (!pages) return {};
    return { pageCount: currentPageCount({ pages, characters }, await measureText(zip, part)) };
  },
};

async function measureText(zip: ZipPackage, part: string): Promise<FoundCounts> {
  let characters = 0;
  let breaks = 0;
  let laidOutBreaks = 0;
  await zip.visit(part, {
    open(name, attributes, parents) {
      // Word ignores a page break in a table, and marks the end of a page in each of its cells.
      const isBreak = name === 'br' && attribute(attributes, 'type') === 'page';
      if (isBreak && !parents.includes('tbl') && !parents.includes('del')) breaks++;
      if (name === 'lastRenderedPageBreak') laidOutBreaks = 1;
    },
    text(text, parents) {
      // `Fallback` repeats a text box for older programs.
      if (parents.at(-1) === 't' && !parents.includes('Fallback')) characters += text.length;
    },
  });
  return { characters, minPages: 1 + Math.max(breaks, laidOutBreaks) };
}
