import type { BlobStorage } from '../storage/blob-storage.js';
import { CaseContext } from './contract/contract-case.js';
import { readCases } from './contract/read-cases.js';
import { directUploadCases, signedUrlCases } from './contract/url-cases.js';
import { writeCases } from './contract/write-cases.js';

/** Selects the optional methods to check as well. The checks send requests to the URLs that these methods return. */
export interface StorageContractOptions {
  signedUrl?: boolean;
  uploadTarget?: boolean;
}

/** One check of an adapter. `run` rejects with an assertion error if the adapter fails it. */
export interface StorageContractCase {
  name: string;
  run: () => Promise<void>;
}

/**
 * The checks that every storage adapter must pass, for any test runner.
 * Each calls `createStorage`, writes under new random keys, deletes them and closes the storage.
 *
 * @example
 * for (const { name, run } of storageContract(() => new MyStorage())) test(name, run);
 */
export function storageContract(
  createStorage: () => BlobStorage | Promise<BlobStorage>,
  options: StorageContractOptions = {},
): StorageContractCase[] {
  const cases = {
    ...writeCases,
    ...readCases,
    ...(options.signedUrl && signedUrlCases),
    ...(options.uploadTarget && directUploadCases),
  };
  return Object.entries(cases).map(([name, check]) => ({
    name,
    async run(): Promise<void> {
      const context = new CaseContext(await createStorage());
      try {
        await check(context);
      } catch (error) {
        await context.cleanUp().catch(() => undefined); // a clean-up error must not hide the error of the check
        throw error;
      }
      await context.cleanUp();
    },
  }));
}
