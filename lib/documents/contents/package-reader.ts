import type { DocumentMetadata } from './document-metadata.js';
import type { ZipPackage } from './zip-package.js';

/** Reads one format of ZIP-based documents. */
export interface PackageReader {
  isLocked?(zip: ZipPackage): boolean | Promise<boolean>;
  /** The entries that may be a picture of the document, the best one first. */
  pictures(zip: ZipPackage): string[] | Promise<string[]>;
  /** The counts of pages or sheets. */
  describe?(zip: ZipPackage): Promise<DocumentMetadata>;
}
