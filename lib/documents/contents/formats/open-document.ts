import type { PackageReader } from '../package-reader.js';
import { currentPageCount } from '../page-count.js';
import { attribute } from '../xml.js';

export const openDocument: PackageReader = {
  isLocked: async (zip) => (await zip.elements('META-INF/manifest.xml', 'encryption-data')).length > 0,
  pictures: () => ['Thumbnails/thumbnail.png'],
};

export const odt: PackageReader = {
  ...openDocument,

  async describe(zip) {
    const [statistics] = await zip.elements('meta.xml', 'document-statistic');
    if (!statistics) return {};
    const stated = {
      pages: Number(attribute(statistics, 'page-count')),
      characters: Number(attribute(statistics, 'character-count')),
    };
    const found = { characters: 0, minPages: 1 };
    await zip.visit('content.xml', {
      open(name) {
        if (name === 'soft-page-break') found.minPages = 2;
      },
      text(text, parents) {
        const isText = parents.includes('p') || parents.includes('h');
        if (isText && !parents.includes('tracked-changes') && !parents.includes('annotation'))
          found.characters += text.length;
      },
    });
    return { pageCount: currentPageCount(stated, found) };
  },
};

/** Presentations and drawings. */
export const odp: PackageReader = {
  ...openDocument,

  async describe(zip) {
    const pages = await zip.elements('content.xml', 'page');
    return zip.has('content.xml') ? { pageCount: pages.length } : {};
  },
};
