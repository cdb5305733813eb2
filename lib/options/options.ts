import type { IncomingMessage } from 'node:http';
import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { Attachment, AttachmentJson } from '../attachments/attachment.entity.js';
import type { BlobUpload, BlobUploadJson } from '../blobs/blob-upload.js';
import type { ScopeOptions } from '../blobs/scopes/scope-options.js';
import type { ByteSize } from '../common/byte-size.js';
import type { BlobQueue } from '../jobs/blob-queue.js';
import type { RouteOptions } from '../serving/route-options.js';
import type { UrlSourceOptions } from '../sources/url/url-source-options.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import type { SweepScheduleOptions } from '../upkeep/sweep-schedule-options.js';
import type { DirectUploadOptions } from '../uploads/direct/direct-upload-options.js';
import type { UrlDefaults } from '../urls/url-defaults.js';

/** Options of `ActiveBlobModule.forRoot`. `Request` is what the hooks get: on Fastify, a `FastifyRequest`. */
export interface ActiveBlobOptions<Request = IncomingMessage> {
  /** One storage, which is named `default`, or several by name. Default: the folder `storage/blobs`. */
  storage?: BlobStorage | Record<string, BlobStorage>;
  /** Required with several storages, unless one of them is named `default`. */
  defaultStorage?: string;
  /** Signs URLs and ids. In a list, the first secret signs and all of them verify. Default: `ACTIVE_BLOB_SECRET`. */
  secret?: string | readonly string[];
  /** Where clients reach the app or its CDN. It may end with the global prefix. Without it, URLs are paths. */
  baseUrl?: string;
  /** `false` registers no routes. You then send files with `BlobService.serve`. */
  routes?: false | RouteOptions<Request>;
  /** Defaults for the URLs of all attachments, uploads and blobs. Each key of a slot's `urls` wins over these. */
  urls?: UrlDefaults;
  /** Returns what is serialized for an upload, or for an attachment whose slot has no `json`. */
  json?: (json: AttachmentJson | BlobUploadJson, file: Attachment | BlobUpload) => unknown;
  /** Lets browsers upload straight to the storage, or resumably. Off unless given. */
  directUploads?: DirectUploadOptions<Request>;
  /** Runs the sweep on a schedule. Off unless given. */
  sweep?: SweepScheduleOptions;
  /** With `'later'`, a job fills in the metadata. Default: `'inline'`. */
  analyze?: 'inline' | 'later';
  /** Seconds for which a signed id can be attached. Default: 2 days. */
  signedIdExpiresIn?: number;
  limits?: LimitOptions;
  /** Default: a queue in this process. */
  queue?: BlobQueue;
  /** Default: the `ffmpeg` and `ffprobe` on the `PATH`. */
  ffmpeg?: { ffmpegPath?: string; ffprobePath?: string };
  /**
   * The folder for the temp files of uploads. Default: a folder inside the default storage if that is on disk, or
   * else the system's temp folder.
   */
  tempDir?: string;
  /** Rules for `{ url }` sources. */
  urlSources?: UrlSourceOptions;
  /**
   * Names the tenant of an upload, or returns `undefined` for none. Bytes are deduplicated only within a scope.
   * `request` has passed the app's guards. A job or a script has no request. Needs `activeBlobScopeEntities`.
   */
  scope?: ScopeOptions<Request>['scope'];
  /** Returns the most bytes that a scope may store, or `undefined` for no limit. */
  quota?: ScopeOptions['quota'];
  /** The MikroORM context to use, if the app names its contexts. */
  contextName?: string;
  /** Connections that the module may open beside MikroORM's pool. Default: 5. */
  poolSize?: number;
}

/** Times are in seconds. */
export interface LimitOptions {
  /** Default: 1 GiB. */
  fileSize?: ByteSize;
  /** The maximum size of a direct or resumable upload. Default: 5 GiB. */
  directFileSize?: ByteSize;
  /** Files in one request. Default: 100. */
  files?: number;
  /** Other fields in one request. Default: 1,000. */
  fields?: number;
  /** Default: 1 MiB. */
  fieldSize?: ByteSize;
  /** All text fields of a multipart form together. Default: 32 MiB, or 32 times a larger `fieldSize`. */
  formSize?: ByteSize;
  /** Pixels that one picture may decode to. Default: 268 million. */
  pixels?: number;
  /** The time limit for one run of a decoder. Default: 30. */
  decoderTimeout?: number;
  /** Decoders that run at once. Default: 3. */
  decoderConcurrency?: number;
  /** The memory limit for all decoders in child processes together. Default: 1 GiB. */
  decoderMemory?: ByteSize;
  /** The time limit for making one `'mp4'` or `'m4a'` variant. Default: 3,600. */
  transcodeTimeout?: number;
  /** How many `'mp4'` and `'m4a'` variants one process makes at once. Default: 1. */
  transcodeConcurrency?: number;
  /** The memory limit for making one `'mp4'` or `'m4a'` variant. Default: 2 GiB. */
  transcodeMemory?: ByteSize;
  /** Default: 5. */
  urlRedirects?: number;
  /** How long the server of a URL source may send nothing. Default: 60. */
  urlIdleTimeout?: number;
  /** The time limit for the whole download of a URL source. Default: 3,600. */
  urlTimeout?: number;
}

/** Options of `ActiveBlobModule.forRootAsync`. */
export interface ActiveBlobAsyncOptions<Request = IncomingMessage> {
  imports?: ModuleMetadata['imports'];
  inject?: FactoryProvider['inject'];
  useFactory: (
    ...dependencies: never[]
  ) => ActiveBlobOptions<Request> | BlobStorage | Promise<ActiveBlobOptions<Request> | BlobStorage>;
  /** Use this for decorators such as `UseGuards(SomeGuard)`. Nest must know their classes before the factory runs. */
  routeDecorators?: readonly ClassDecorator[];
}
