import type { PackageReader } from '../package-reader.js';
import { mainPart, statisticsOf, thumbnailParts } from './open-xml.js';

export const pptx: PackageReader = {
  async pictures(zip) {
    // A generated presentation keeps the picture of its empty template.
    return (await statisticsOf(zip)).Slides === 0 ? [] : thumbnailParts(zip);
  },

  /** The slides are counted, because the stated number is often that of a template. */
  async describe(zip) {
    let pageCount = 0;
    await zip.visit(await mainPart(zip), {
      open(name, _attributes, parents) {
        // Sections list the slides again, deeper in the tree.
        if (name === 'sldId' && parents.length === 2) pageCount++;
      },
    });
    return { pageCount };
  },
};
