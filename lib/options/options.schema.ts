import type { LookupFunction } from 'node:net';
import * as v from 'valibot';
import { scopeOptionEntries } from '../blobs/scopes/scope-options.js';
import { byteSize, callable, count, optionsOf, seconds, text } from '../common/check.js';
import { hasMethods } from '../common/has-methods.js';
import type { BlobQueue } from '../jobs/blob-queue.js';
import { routesSchema } from '../serving/route-options.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import { sweepScheduleSchema } from '../upkeep/sweep-schedule-options.js';
import { directUploadsSchema } from '../uploads/direct/direct-upload-options.js';
import type { JsonHook } from '../urls/presenter.js';
import { urlDefaultsSchema } from '../urls/url-defaults.js';

export function isStorage(value: unknown): value is BlobStorage {
  return hasMethods(value, 'put', 'get', 'stat', 'delete', 'list');
}

const STORAGE_HINT =
  "use a storage such as new FilesystemStorage({ path: 'storage/blobs' }), with put, get, stat, delete and list";

const storages = v.pipe(
  v.unknown(),
  v.transform((value) => (isStorage(value) ? { default: value } : value)),
  v.record(v.string(), v.custom<BlobStorage>(isStorage, STORAGE_HINT), STORAGE_HINT),
  v.minEntries(1, STORAGE_HINT),
);

const secrets = v.pipe(
  v.unknown(),
  v.transform((value) => (Array.isArray(value) ? (value as unknown[]) : [value])),
  v.tupleWithRest([text], text),
);

const baseUrl = v.pipe(
  text,
  v.check(
    (url) => /^https?:\/\/[^?#\s]+$/i.test(url) && URL.canParse(url),
    "use an origin such as 'https://cdn.example.com'",
  ),
  v.transform((url) => url.replace(/\/+$/, '')),
);

const limits = optionsOf({
  fileSize: v.optional(byteSize),
  directFileSize: v.optional(byteSize),
  files: v.optional(count(1)),
  fields: v.optional(count(0)),
  fieldSize: v.optional(byteSize),
  formSize: v.optional(byteSize),
  pixels: v.optional(count(1)),
  decoderTimeout: v.optional(seconds),
  decoderConcurrency: v.optional(count(1)),
  decoderMemory: v.optional(byteSize),
  transcodeTimeout: v.optional(seconds),
  transcodeConcurrency: v.optional(count(1)),
  transcodeMemory: v.optional(byteSize),
  urlRedirects: v.optional(count(0)),
  urlIdleTimeout: v.optional(seconds),
  urlTimeout: v.optional(seconds),
});

export const optionsSchema = optionsOf({
  storage: v.optional(storages),
  defaultStorage: v.optional(text),
  secret: v.optional(secrets),
  baseUrl: v.optional(baseUrl),
  routes: v.optional(
    v.lazy((value) => (value === false ? v.literal(false) : routesSchema)),
    {},
  ),
  urls: v.optional(urlDefaultsSchema, {}),
  json: v.optional(callable<JsonHook>()),
  directUploads: v.optional(directUploadsSchema),
  sweep: v.optional(sweepScheduleSchema),
  analyze: v.optional(v.picklist(['inline', 'later'], "use 'inline' or 'later'"), 'inline'),
  signedIdExpiresIn: v.optional(seconds, 2 * 24 * 3600),
  limits: v.optional(limits, {}),
  queue: v.optional(
    v.custom<BlobQueue>(
      (value) => hasMethods(value, 'start', 'enqueue', 'stop'),
      'use a queue such as new PgBossQueue(...), with start, enqueue and stop',
    ),
  ),
  ffmpeg: v.optional(optionsOf({ ffmpegPath: v.optional(text), ffprobePath: v.optional(text) }), {}),
  tempDir: v.optional(text),
  urlSources: v.optional(
    optionsOf({
      allow: v.optional(v.array(text, 'use a list')),
      lookup: v.optional(callable<LookupFunction>()),
    }),
    {},
  ),
  ...scopeOptionEntries,
  contextName: v.optional(text),
  poolSize: v.optional(count(1), 5),
});

export type CheckedOptions = v.InferOutput<typeof optionsSchema>;
