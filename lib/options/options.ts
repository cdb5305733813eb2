import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { ByteSize } from '../common/byte-size.js';
import type { BlobQueue } from '../jobs/blob-queue.js';
import type { RouteOptions } from '../serving/route-options.js';
import type { UrlSourceOptions } from '../sources/url/url-source-options.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import type { SweepScheduleOptions } from '../upkeep/sweep-schedule-options.js';
import type { DirectUploadOptions } from '../uploads/direct/direct-upload-options.js';

/** Options of `ActiveBlobModule.forRoot`. */
export interface ActiveBlobOptions {
  /** One storage, which is named `default`, or several by name. Default: the folder `storage/blobs`. */
  storage?: BlobStorage | Record<string, BlobStorage>;
  /** Required with several storages, unless one of them is named `default`. */
  defaultStorage?: string;
  /** Signs URLs and ids. Of a list, the first signs and all verify. Default: `ACTIVE_BLOB_SECRET`. */
  secret?: string | readonly string[];
  /** Where clients reach the app or its CDN. It may end with the global prefix. Without it, URLs are paths. */
  baseUrl?: string;
  /** `false` registers no route; send files with `BlobService.serve` then. */
  routes?: false | RouteOptions;
  /** Lets browsers upload straight to the storage, or resumably. Off unless given. */
  directUploads?: DirectUploadOptions;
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
  /** Where uploads are spooled. Default: inside the default storage's folder, or else the system's. */
  tempDir?: string;
  /** Rules for `{ url }` sources. */
  urlSources?: UrlSourceOptions;
  /** The MikroORM context to use, if the app names its contexts. */
  contextName?: string;
  /** Connections that the module may open beside MikroORM's pool. Default: 5. */
  poolSize?: number;
}

/** Times are in seconds. */
export interface LimitOptions {
  /** Default: 1 GiB. */
  fileSize?: ByteSize;
  /** Of a direct or resumable upload. Default: 5 GiB. */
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
  /** For one run of a decoder. Default: 30. */
  decoderTimeout?: number;
  /** Decoders that run at once. Default: 3. */
  decoderConcurrency?: number;
  /** For all decoders in child processes together. Default: 1 GiB. */
  decoderMemory?: ByteSize;
  /** Default: 5. */
  urlRedirects?: number;
  /** For which a URL source may send nothing. Default: 60. */
  urlIdleTimeout?: number;
  /** For the whole of a URL source. Default: 3,600. */
  urlTimeout?: number;
}

/** Options of `ActiveBlobModule.forRootAsync`. */
export interface ActiveBlobAsyncOptions {
  imports?: ModuleMetadata['imports'];
  inject?: FactoryProvider['inject'];
  useFactory: (
    ...dependencies: never[]
  ) => ActiveBlobOptions | BlobStorage | Promise<ActiveBlobOptions | BlobStorage>;
  /** For decorators such as `UseGuards(SomeGuard)`, whose classes Nest must meet before the factory runs. */
  routeDecorators?: readonly ClassDecorator[];
}
