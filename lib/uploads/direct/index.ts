export type { DirectUploadOptions } from './direct-upload-options.js';
