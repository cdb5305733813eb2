export { contentsProviders, DocumentContents } from './document-contents.js';
export type { DocumentMetadata, SheetMetadata } from './document-metadata.js';
export { DOCUMENT_TYPES } from './document-types.js';
