export type { ResumableOptions } from '../resumable/resumable-options.js';
export type { DeclaredUpload, DirectUploadOptions, UploadAllowance } from './direct-upload-options.js';
