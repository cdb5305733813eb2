// Module
export { ActiveBlobModule } from './active-blob.module.js';
export { ActiveBlobError, type ActiveBlobErrorCode } from './common/errors.js';
export { activeBlobEntities, activeBlobScopeEntities } from './entities.js';
export type { BlobJob, BlobQueue } from './jobs/blob-queue.js';
export type { ActiveBlobAsyncOptions, ActiveBlobOptions, LimitOptions } from './options/options.js';
export type { RouteOptions } from './serving/route-options.js';
export type { ZipOptions } from './serving/zip/zip-options.js';

// Blobs
export { BlobService, type ProcessedRepresentation, type ReadableFile } from './blob.service.js';
export type { BlobTypes } from './blobs/blob-types.js';
export { BlobUpload, type BlobUploadJson } from './blobs/blob-upload.js';
export type { ScopeUsage } from './blobs/scopes/scope-options.js';
export type { FileRules } from './blobs/file-rules.js';
export {
  type AudioBlob,
  type BlobJson,
  type ImageBlob,
  type PdfBlob,
  StoredBlob,
  type TypedBlob,
  type VideoBlob,
} from './blobs/stored-blob.entity.js';
export type { BlobSource, BytesSource } from './sources/blob-source.js';
export type { UrlSourceOptions } from './sources/url/url-source-options.js';

// Attachments
export type { Attachable } from './attachments/attachables.js';
export { Attachment, type AttachmentJson } from './attachments/attachment.entity.js';
export { AttachmentService } from './attachments/attachment.service.js';
export { declareBlobs, HasManyBlobs, HasOneBlob } from './attachments/slot.decorators.js';
export type { ManySlotOptions, SlotName, SlotOptions } from './attachments/slot.js';
export type { AttachOptions, SyncItem } from './attachments/sync-items.js';

// Uploads
export type { BlobFieldOptions } from './uploads/blob-field.js';
export { BlobFieldsInterceptor, BlobInterceptor, BlobsInterceptor } from './uploads/blob.interceptors.js';
export type {
  DeclaredUpload,
  DirectUploadOptions,
  ResumableOptions,
  UploadAllowance,
} from './uploads/direct/index.js';
export type { RowUpload } from './uploads/field-input.js';
export { UploadedBlob, UploadedBlobs } from './uploads/uploaded-blob.decorators.js';

// URLs and variants
export { Representation } from './urls/representation.js';
export type { SrcsetOptions } from './urls/srcset.js';
export type { UrlDefaults } from './urls/url-defaults.js';
export type { UrlOptions } from './urls/url-options.js';
export type { Transform } from './transforms/transform.js';

// Processors
export {
  type BlobFile,
  BlobProcessor,
  type BlobProcessorOptions,
  type Preview,
  type PreviewOptions,
  type Processor,
} from './processors/blob-processor.js';
export type { AudioMetadata, ImageMetadata, PdfMetadata, VideoMetadata } from './processors/metadata.js';

// Storage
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

// Upkeep
export type {
  AnalyzeAllOptions,
  AnalyzeAllReport,
  BlobStats,
  DropVariantsOptions,
  DropVariantsReport,
  MakeVariantsOptions,
  MakeVariantsReport,
  MigrateOptions,
  MigrateReport,
  PurgeReport,
  PurgeUnattachedOptions,
  StorageStats,
  SweepOptions,
  SweepReport,
  SweepScheduleOptions,
  UpkeepOptions,
  UpkeepProgress,
  UpkeepReport,
  VerifyOptions,
  VerifyReport,
} from './upkeep/index.js';
