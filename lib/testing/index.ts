export { fakeAttachment, fakeUpload } from './fake-files.js';
export type { FakeAttachmentOptions, FakeUploadOptions } from './fake-options.js';
export {
  storageContract,
  type StorageContractCase,
  type StorageContractOptions,
} from './storage-contract.js';
export { TestBlobs } from './test-blobs.js';
export { ActiveBlobTestingModule } from './testing.module.js';
