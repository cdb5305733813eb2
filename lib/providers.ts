import type { Provider } from '@nestjs/common';
import { AssignedUploads } from './attachments/assigned-uploads.js';
import { Attachables } from './attachments/attachables.js';
import { AttachmentEntities } from './attachments/attachment-entities.js';
import { AttachmentLoader } from './attachments/attachment-loader.js';
import { AttachmentRemover } from './attachments/attachment-remover.js';
import { AttachmentService } from './attachments/attachment.service.js';
import { FlushGuard } from './attachments/flush-guard.js';
import { FlushSubscriber } from './attachments/flush.subscriber.js';
import { OrmHooks } from './attachments/orm-hooks.js';
import { PendingChanges } from './attachments/pending-changes.js';
import { RecordTables } from './attachments/record-tables.js';
import { RecordToucher } from './attachments/record-toucher.js';
import { SlotEditor } from './attachments/slot-editor.js';
import { SlotPopulator } from './attachments/slot-populator.js';
import { SlotWriter } from './attachments/slot-writer.js';
import { BlobService } from './blob.service.js';
import { BlobAnalyzer } from './blobs/blob-analyzer.js';
import { BlobCopier } from './blobs/blob-copier.js';
import { BlobEntities } from './blobs/blob-entities.js';
import { BlobReader } from './blobs/blob-reader.js';
import { CreatedBlobs } from './blobs/created-blobs.js';
import { BlobInserter } from './blobs/ingest/blob-inserter.js';
import { BlobWriter } from './blobs/ingest/blob-writer.js';
import { Ingest } from './blobs/ingest/ingest.js';
import { SpoolStripper } from './blobs/ingest/spool-stripper.js';
import { ObjectIds } from './blobs/object-ids.js';
import { BlobCollector } from './blobs/retention/blob-collector.js';
import { Holds } from './blobs/retention/holds.js';
import { CurrentRequest } from './blobs/scopes/current-request.js';
import { Scopes } from './blobs/scopes/scopes.js';
import { UsageCounter } from './blobs/scopes/usage-counter.js';
import { SignedUploads } from './blobs/signed-uploads.js';
import { Storages } from './blobs/storages.js';
import { Database } from './database/database.js';
import { Orm } from './database/orm.js';
import { Transactions } from './database/transactions.js';
import { Jobs } from './jobs/jobs.js';
import { Lifecycle } from './lifecycle.js';
import { settingsProviders } from './options/settings.providers.js';
import { DecoderQueue } from './processors/decoder-queue.js';
import { SharpRunner } from './processors/image/sharp-runner.js';
import { PdfProcessor } from './processors/pdf/pdf.processor.js';
import { ProcessorSettings } from './processors/processor-settings.js';
import { Processors } from './processors/processors.js';
import { processorProviders } from './processors/providers.js';
import { Sandbox } from './processors/sandbox/sandbox.js';
import { Downloads } from './serving/downloads.js';
import { FileSender } from './serving/file-sender.js';
import { FileServer } from './serving/file-server.js';
import { Redirects } from './serving/redirects.js';
import { RoutePaths } from './serving/route-paths.js';
import { StorageUrls } from './serving/storage-urls.js';
import { TextEncodings } from './serving/text-encodings.js';
import { UrlPresenter } from './serving/url-presenter.js';
import { ZipEntries } from './serving/zip/zip-entries.js';
import { SignedIds } from './tokens/signed-ids.js';
import { Signer } from './tokens/signer.js';
import { upkeepProviders } from './upkeep/providers.js';
import { directUploadProviders } from './uploads/direct/providers.js';
import { RequestUploads } from './uploads/request-uploads.js';
import { StripToolsCheck } from './uploads/strip-tools-check.js';
import { Presenter } from './urls/presenter.js';
import { PreviewSources } from './variants/preview-sources.js';
import { Transcodes } from './variants/transcodes.js';
import { VariantRenderer } from './variants/variant-renderer.js';
import { VariantStore } from './variants/variant-store.js';
import { Variants } from './variants/variants.js';

export const providers: Provider[] = [
  ...settingsProviders,
  { provide: Presenter, useClass: UrlPresenter },
  ...processorProviders,
  ...directUploadProviders,
  ...upkeepProviders,
  AssignedUploads,
  Attachables,
  AttachmentEntities,
  AttachmentLoader,
  AttachmentRemover,
  AttachmentService,
  FlushGuard,
  FlushSubscriber,
  RecordTables,
  RecordToucher,
  OrmHooks,
  PendingChanges,
  SlotEditor,
  SlotPopulator,
  SlotWriter,
  BlobService,
  BlobAnalyzer,
  BlobCollector,
  BlobCopier,
  BlobEntities,
  BlobReader,
  BlobWriter,
  CreatedBlobs,
  Holds,
  ObjectIds,
  Ingest,
  SpoolStripper,
  StripToolsCheck,
  BlobInserter,
  CurrentRequest,
  Scopes,
  UsageCounter,
  SignedUploads,
  Storages,
  Database,
  Orm,
  Transactions,
  Jobs,
  Lifecycle,
  Downloads,
  FileSender,
  Redirects,
  StorageUrls,
  TextEncodings,
  FileServer,
  ZipEntries,
  RoutePaths,
  SignedIds,
  Signer,
  RequestUploads,
  PreviewSources,
  Transcodes,
  VariantRenderer,
  VariantStore,
  Variants,
];

/** What the package's optional modules inject. Apps cannot import these classes. */
export const sharedProviders = [
  BlobReader,
  Database,
  DecoderQueue,
  PdfProcessor,
  PreviewSources,
  Processors,
  ProcessorSettings,
  Sandbox,
  SharpRunner,
  VariantStore,
];
