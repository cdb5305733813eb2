import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import type { Attachment } from './attachments/attachment.entity.js';
import { BlobAnalyzer } from './blobs/blob-analyzer.js';
import { BlobEntities } from './blobs/blob-entities.js';
import { BlobReader } from './blobs/blob-reader.js';
import type { BlobUpload } from './blobs/blob-upload.js';
import { findBlob, findBlobBySha1 } from './blobs/blob.queries.js';
import { CreatedBlobs } from './blobs/created-blobs.js';
import { Ingest } from './blobs/ingest/ingest.js';
import type { ScopeUsage } from './blobs/scopes/scope-options.js';
import { Scopes } from './blobs/scopes/scopes.js';
import { SignedUploads } from './blobs/signed-uploads.js';
import { STORAGE_URL_SECONDS } from './blobs/storages.js';
import type { StoredBlob } from './blobs/stored-blob.entity.js';
import { ActiveBlobError } from './common/errors.js';
import { isUuid } from './common/ids.js';
import { withTempFile } from './common/temp-file.js';
import { Database } from './database/database.js';
import {
  nodeRequestOf,
  type PlatformRequest,
  type PlatformResponse,
  takeNodeResponse,
} from './http/platform.js';
import { clampRange } from './serving/byte-range.js';
import { FileServer, type Target } from './serving/file-server.js';
import { ServingSettings } from './serving/serving-settings.js';
import { StorageUrls } from './serving/storage-urls.js';
import { checkUrlOptions } from './serving/url-options.schema.js';
import { sendZip } from './serving/zip/send-zip.js';
import { ZipEntries } from './serving/zip/zip-entries.js';
import { zipFilename, type ZipOptions } from './serving/zip/zip-options.js';
import { ZipStream } from './serving/zip/zip-stream.js';
import type { BlobSource } from './sources/blob-source.js';
import type { ByteRange } from './storage/blob-storage.js';
import { MAX_SIGNATURE_SECONDS } from './storage/cloud/requests.js';
import type { Transform } from './transforms/transform.js';
import type * as upkeep from './upkeep/index.js';
import { Upkeep } from './upkeep/upkeep.js';
import { bindingOf, type Subject } from './urls/presenter.js';
import { Representation } from './urls/representation.js';
import { ServedFile } from './urls/served-file.js';
import type { UrlOptions } from './urls/url-options.js';
import { Variants } from './variants/variants.js';

/** Anything that has bytes. */
export type ReadableFile = StoredBlob | BlobUpload | Attachment | Representation;

/** A variant or preview that has been made. The width and height of sound are 0. */
export interface ProcessedRepresentation {
  contentType: string;
  size: number;
  width: number;
  height: number;
}

/** Stores, finds and reads blobs, and runs upkeep on them. */
@Injectable()
export class BlobService {
  /** @internal */
  constructor(
    private readonly settings: ServingSettings,
    private readonly database: Database,
    private readonly ingest: Ingest,
    private readonly created: CreatedBlobs,
    private readonly signedUploads: SignedUploads,
    private readonly entities: BlobEntities,
    private readonly reader: BlobReader,
    private readonly analyzer: BlobAnalyzer,
    private readonly variants: Variants,
    private readonly server: FileServer,
    private readonly storageUrls: StorageUrls,
    private readonly zipEntries: ZipEntries,
    private readonly scopes: Scopes,
    private readonly upkeep: Upkeep,
  ) {}

  /**
   * Stores the bytes, or finds the blob that has them. Attach the object that you get, to keep its filename.
   * Within one request, equal bytes return the same object, and `attach` uses their filenames in the order of the
   * calls. Use `upload` when each name must stay with its own file.
   *
   * The sweep deletes a blob that gets neither an attachment nor a foreign key: a saved id or URL does not keep it.
   */
  async create(source: BlobSource): Promise<StoredBlob> {
    const { blob, hold, filename } = await this.ingest.fromSource(source);
    this.created.remember({ blob, hold, filename });
    return blob;
  }

  /** Like `create`, but returns an upload, which also has the filename and a signed id. */
  upload(source: BlobSource): Promise<BlobUpload> {
    return this.ingest.fromSource(source);
  }

  /** Finds a blob by its id. An id does not prove a right to the file, so never look up an id that a client sent. */
  async find(id: string): Promise<StoredBlob | null> {
    const row = isUuid(id) && (await findBlob(await this.database.visibleToCaller(), id));
    return row ? this.entities.from(row) : null;
  }

  /**
   * The oldest blob with this SHA-1, in any storage. It looks in the current scope, and then among the blobs without
   * one. A hash is not a credential either.
   */
  async findBySha1(sha1: string): Promise<StoredBlob | null> {
    if (!/^[\da-f]{40}$/i.test(sha1)) return null;
    const scope = await this.scopes.current();
    const row = await findBlobBySha1(
      await this.database.visibleToCaller(),
      sha1.toLowerCase(),
      scope?.key ?? null,
    );
    return row ? this.entities.from(row) : null;
  }

  /** The upload that a signed id stands for. Rejects with a 422 if it is forged or expired, or its blob is gone. */
  findSigned(signedId: string): Promise<BlobUpload> {
    return this.signedUploads.resolve(signedId);
  }

  /** All of the bytes, in memory. */
  async download(file: ReadableFile): Promise<Buffer> {
    return buffer(await this.stream(file));
  }

  /** The bytes, or those from `start` to `end`, both included. Read the stream to its end or destroy it. */
  async stream(file: ReadableFile, range?: Partial<ByteRange>): Promise<Readable> {
    return this.server.read(await this.targetOf(file), (content) =>
      this.reader.stream(content, clampRange(range, content.size)),
    );
  }

  /** Calls `use` with the path of a temporary copy that has the right extension, and removes it afterwards. */
  async open<T>(file: ReadableFile, use: (path: string) => T | Promise<T>): Promise<T> {
    const copy = await this.server.read(await this.targetOf(file), (content) => this.reader.copy(content));
    return withTempFile(copy, use);
  }

  /**
   * Returns the storage's own URL. It is permanent if the storage is public and no option is given. Otherwise it is
   * signed for `expiresIn` seconds (default: 300). For a storage without URLs, such as a folder, the result is an
   * expiring URL of the app. The defaults in the option `urls` count as given.
   */
  async storageUrl(file: ReadableFile, options?: Omit<UrlOptions, 'delivery'>): Promise<string> {
    const checked = withDefaults(file, options);
    // `delivery` is about the app's own URLs, and a public URL is inline already.
    const preferPublic =
      Object.values<unknown>({ ...options }).every((option) => option === undefined) &&
      checked.expiresIn === undefined &&
      checked.disposition !== 'attachment';
    // A default may be longer than a storage can sign.
    const expiresIn =
      options?.expiresIn ?? Math.min(checked.expiresIn ?? STORAGE_URL_SECONDS, MAX_SIGNATURE_SECONDS);
    const url = await this.server.read(
      await this.targetOf(file, checked.filename),
      async (content, filename) =>
        (preferPublic ? this.storageUrls.publicUrl(content) : undefined) ??
        this.storageUrls.signedUrl(content, { ...checked, filename, expiresIn }),
    );
    return url ?? file.url(checked.expiresIn ? options : { ...options, expiresIn: STORAGE_URL_SECONDS });
  }

  /**
   * Sends the file from your own controller (with `@Req()` and `@Res()`), like the module's route but without caching.
   */
  async serve(
    file: ReadableFile,
    request: PlatformRequest,
    response: PlatformResponse,
    options?: UrlOptions,
  ): Promise<void> {
    const { filename, disposition, delivery, expiresIn = Infinity } = withDefaults(file, options);
    const { routes } = this.settings;
    const target = await this.targetOf(file, filename);
    await this.server.serve(nodeRequestOf(request), takeNodeResponse(response), target, {
      disposition,
      delivery: delivery ?? (routes ? routes.delivery : undefined),
      expiresIn,
      guarded: true,
      cache: { shared: false, maxAge: 0 },
    });
  }

  /** The files as a ZIP archive, in their order and with distinct names. Read the stream to its end or destroy it. */
  async zip(files: readonly ReadableFile[]): Promise<Readable> {
    return new ZipStream(await this.zipEntries.of(files, (file) => this.targetOf(file)));
  }

  /** Sends the files as a ZIP archive from your own controller (with `@Req()` and `@Res()`). */
  async serveZip(
    files: readonly ReadableFile[],
    request: PlatformRequest,
    response: PlatformResponse,
    options?: ZipOptions,
  ): Promise<void> {
    const filename = zipFilename(options);
    const entries = await this.zipEntries.of(files, (file) => this.targetOf(file));
    await sendZip(nodeRequestOf(request), takeNodeResponse(response), entries, filename);
  }

  /** Analyses the blob now, even if it was analysed before. If the processor fails, `analysisError` has the reason. */
  async analyze(file: Exclude<ReadableFile, Representation>): Promise<StoredBlob> {
    const { blob } = await this.targetOf(file);
    return this.entities.from(await this.analyzer.analyzeStored(blob, await this.database.visibleToCaller()));
  }

  /** Makes a variant or preview now, unless it is stored already. It also waits for video and sound. */
  async process(representation: Representation): Promise<ProcessedRepresentation> {
    const transform = transformOf(representation, 'process');
    const { blob } = await this.targetOf(representation);
    const { contentType, size, width, height } = await this.variants.ensure(blob, transform);
    return { contentType, size, width, height };
  }

  /** Whether a variant or preview is stored, so that its URL answers at once. It starts no work. */
  async isProcessed(representation: Representation): Promise<boolean> {
    const transform = transformOf(representation, 'isProcessed');
    const { blob } = await this.targetOf(representation);
    return this.variants.isStored(blob, transform);
  }

  /**
   * Deletes what nothing needs: released blobs, uploads that were never attached, attachments whose record is gone,
   * spool files and objects without a row. It also does the work of lost jobs. If the database looks wrong, it rejects
   * and deletes nothing.
   */
  sweep(options?: upkeep.SweepOptions): Promise<upkeep.SweepReport> {
    return this.upkeep.sweep(options);
  }

  /**
   * Deletes the blobs older than `olderThan` seconds that no attachment or foreign key refers to, even detached ones.
   */
  purgeUnattached(options: upkeep.PurgeUnattachedOptions): Promise<upkeep.PurgeReport> {
    return this.upkeep.purgeUnattached(options);
  }

  /** Reads every copy of every blob, checks its SHA-256, and replaces a bad copy with a good one. */
  verify(options?: upkeep.VerifyOptions): Promise<upkeep.VerifyReport> {
    return this.upkeep.verify(options);
  }

  /** Moves blobs and variants to another storage while their URLs keep working. Call it again to resume. */
  migrate(options: upkeep.MigrateOptions): Promise<upkeep.MigrateReport> {
    return this.upkeep.migrate(options);
  }

  /** Analyses the blobs that have not been analysed yet, or whose analysis has failed. */
  analyzeAll(options?: upkeep.AnalyzeAllOptions): Promise<upkeep.AnalyzeAllReport> {
    return this.upkeep.analyzeAll(options);
  }

  /** Makes the named variants that attachments lack. */
  makeVariants(options?: upkeep.MakeVariantsOptions): Promise<upkeep.MakeVariantsReport> {
    return this.upkeep.makeVariants(options);
  }

  /** Deletes stored variants and previews. Their URLs keep working: each is made again on request. */
  dropVariants(options?: upkeep.DropVariantsOptions): Promise<upkeep.DropVariantsReport> {
    return this.upkeep.dropVariants(options);
  }

  /** Counts blobs, bytes and what deduplication saves, from the database alone. */
  stats(): Promise<upkeep.BlobStats> {
    return this.upkeep.stats();
  }

  /** What a scope stores, as its quota counts it. It reads one row, however many blobs there are. */
  usage(scope: string | number): Promise<ScopeUsage> {
    return this.scopes.usage(scope);
  }

  /** Reads the row again, because the blob may have been moved or deleted since the object was loaded. */
  private async targetOf(file: unknown, filename?: string): Promise<Target> {
    const subject = subjectOf(file);
    const blob = await this.reader.row(subject.blob.id, await this.database.visibleToCaller());
    return { blob, filename: filename ?? subject.filename, transform: subject.transform };
  }
}

function subjectOf(file: unknown): Subject {
  if (file instanceof ServedFile || file instanceof Representation) return file.subject();
  throw new ActiveBlobError('misused', 'Give a blob, an upload, an attachment or a representation.');
}

function transformOf(file: unknown, method: string): Transform {
  const { transform } = subjectOf(file);
  if (transform) return transform;
  throw new ActiveBlobError(
    'misused',
    `${method}() takes what variant(), preview() or representation() gives.`,
  );
}

/** Checks the options of a call, and fills in the missing ones from the option `urls`. */
function withDefaults(file: ReadableFile, options: UrlOptions | undefined): UrlOptions {
  const given = Object.entries(checkUrlOptions(options)).filter(([, option]) => option !== undefined);
  const { urls } = subjectOf(file);
  return { ...bindingOf(file).presenter.defaultsFor(urls), ...Object.fromEntries(given) };
}
