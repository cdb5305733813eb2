export type { GcsStorageOptions } from './gcs-options.js';
export { GcsStorage } from './gcs.storage.js';
