import type { PackageReader } from '../package-reader.js';
import { attribute } from '../xml.js';
import { resolveLink, type ZipPackage } from '../zip-package.js';

/** These only hide embedded fonts. Any reader opens such a book. */
const FONT_OBFUSCATION = ['http://www.idpf.org/2008/embedding', 'http://ns.adobe.com/pdf/enc#RC'];

export const epub: PackageReader = {
  async isLocked(zip) {
    const methods = await zip.elements('META-INF/encryption.xml', 'EncryptionMethod');
    return methods.some(({ Algorithm = '' }) => !FONT_OBFUSCATION.includes(Algorithm));
  },

  async pictures(zip) {
    const [rootFile] = await zip.elements('META-INF/container.xml', 'rootfile');
    const opf = rootFile?.['full-path'];
    if (!opf) return [];
    const pictures: string[] = [];
    for (const link of await coverLinks(zip, opf)) {
      const name = resolveLink(opf, link);
      pictures.push(...(/\.(?:x?html?|xml|svg)$/i.test(name) ? await firstPictureOf(zip, name) : [name]));
    }
    return pictures;
  },
};

/** Returns links to the cover's picture or page: EPUB 3's, EPUB 2's, and then those of older conventions. */
async function coverLinks(zip: ZipPackage, opf: string): Promise<string[]> {
  const items = await zip.elements(opf, 'item');
  const id = (await zip.elements(opf, 'meta')).find(({ name }) => name === 'cover')?.content;
  const links = [
    items.find(({ properties }) => properties?.split(/\s+/).includes('cover-image'))?.href,
    // Some writers name the file in place of its id.
    id && (items.find((item) => item.id === id)?.href ?? id),
    (await zip.elements(opf, 'reference')).find(({ type }) => type === 'cover')?.href,
    items.find((item) => /^cover(?:[-_]?image)?$/i.test(item.id ?? ''))?.href,
  ];
  return [...new Set(links)].filter((link): link is string => Boolean(link));
}

async function firstPictureOf(zip: ZipPackage, page: string): Promise<string[]> {
  let link: string | undefined;
  await zip.visit(page, {
    open(name, attributes) {
      if (name === 'img' || name === 'image') link ??= attributes.src ?? attribute(attributes, 'href');
    },
  });
  return link === undefined ? [] : [resolveLink(page, link)];
}
