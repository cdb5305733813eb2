export { ActiveBlobError, type ActiveBlobErrorCode } from './common/errors.js';
export type {
  BlobStorage,
  ByteRange,
  SignedUrlOptions,
  StorageEntry,
  StorageObject,
  UploadTarget,
  UploadTargetOptions,
} from './storage/blob-storage.js';
export { FilesystemStorage, type FilesystemStorageOptions } from './storage/filesystem.storage.js';
export { MemoryStorage } from './storage/memory.storage.js';
export { MirrorStorage, type MirrorStorageOptions } from './storage/mirror.storage.js';
export type { BlobSource, BytesSource } from './sources/blob-source.js';
export type { UrlSourceOptions } from './sources/url/url-source-options.js';
