export type { AzureStorageOptions } from './azure-options.js';
export { AzureStorage } from './azure.storage.js';
