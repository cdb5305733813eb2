import type { BlobStorage } from '../storage/blob-storage.js';
import { Trial } from './contract/contract-case.js';
import { readCases } from './contract/read-cases.js';
import { directUploadCases, signedUrlCases } from './contract/url-cases.js';
import { writeCases } from './contract/write-cases.js';

/** The optional methods to check as well. Their URLs are fetched. */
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
      const trial = new Trial(await createStorage());
      try {
        await check(trial);
      } catch (error) {
        await trial.cleanUp().catch(() => undefined); // its failure must not hide the check's
        throw error;
      }
      await trial.cleanUp();
    },
  }));
}
