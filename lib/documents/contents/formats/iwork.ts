import type { PackageReader } from '../package-reader.js';
import type { ZipPackage } from '../zip-package.js';

const PICTURES = ['preview.jpg', 'quicklook/thumbnail.jpg', 'preview-web.jpg'];

export const iwork: PackageReader = {
  /** Since 2013, a locked file has a password verifier. Before that, its index was an encrypted entry. */
  isLocked: (zip) =>
    entries(zip, '.iwpv2').length > 0 ||
    ['index.xml', 'index.apxl'].flatMap((name) => entries(zip, name)).some((name) => zip.isEncrypted(name)),
  pictures: (zip) => PICTURES.flatMap((name) => entries(zip, name)),
};

/** A document that was saved as a folder is zipped together with that folder when it is uploaded. */
function entries(zip: ZipPackage, wanted: string): string[] {
  return zip.names.filter((name) => name === wanted || name.replace(/^(?!data\/)[^/]+\//, '') === wanted);
}
