import type { DocumentMetadata } from './contents/index.js';

export type { DocumentMetadata, SheetMetadata } from './contents/index.js';
export type { DocumentsOptions } from './documents-options.js';
export { ActiveBlobDocumentsModule } from './documents.module.js';

declare module '../blobs/blob-types.js' {
  interface BlobTypes {
    document: DocumentMetadata;
  }
}
