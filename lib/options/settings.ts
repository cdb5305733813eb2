import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { Logger } from '@nestjs/common';
import { check } from '../common/check.js';
import { ActiveBlobError } from '../common/errors.js';
import { DEFAULT_LIMITS, defaultFormSize, type Limits } from '../common/limits.js';
import type { BlobQueue } from '../jobs/blob-queue.js';
import { InProcessQueue } from '../jobs/in-process.queue.js';
import { addressRule } from '../sources/url/address-rules.js';
import type { UrlSourceOptions } from '../sources/url/url-source-options.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import { FilesystemStorage } from '../storage/filesystem.storage.js';
import type { ActiveBlobOptions } from './options.js';
import { type CheckedOptions, isStorage, optionsSchema } from './options.schema.js';

const logger = new Logger('ActiveBlob');

/** The options, checked and with their defaults. The class is also their injection token. */
export class Settings {
  readonly storages: ReadonlyMap<string, BlobStorage>;
  readonly defaultStorage: string;
  readonly secrets: readonly [string, ...string[]];
  readonly baseUrl: string;
  readonly routes: CheckedOptions['routes'];
  readonly urls: CheckedOptions['urls'];
  readonly json: CheckedOptions['json'];
  readonly directUploads: CheckedOptions['directUploads'];
  readonly sweep: CheckedOptions['sweep'];
  readonly analyze: CheckedOptions['analyze'];
  readonly signedIdExpiresIn: number;
  readonly limits: Limits;
  readonly queue: BlobQueue;
  readonly ffmpeg: CheckedOptions['ffmpeg'];
  readonly tempDir: string;
  readonly urlSources: UrlSourceOptions;
  readonly scope: CheckedOptions['scope'];
  readonly quota: CheckedOptions['quota'];
  readonly contextName?: string;
  readonly poolSize: number;

  constructor(input: ActiveBlobOptions | BlobStorage = {}) {
    const options = check(optionsSchema, isStorage(input) ? { storage: input } : input, 'ActiveBlobModule');
    const storages = options.storage ?? { default: new FilesystemStorage({ path: 'storage/blobs' }) };
    const limits = Object.entries<number | undefined>(options.limits).filter(
      ([, limit]) => limit !== undefined,
    );

    this.storages = new Map(Object.entries(storages));
    this.defaultStorage = defaultStorageOf([...this.storages.keys()], options.defaultStorage);
    this.secrets = options.secret ?? [fallbackSecret()];
    this.baseUrl = options.baseUrl ?? '';
    this.routes = options.routes;
    this.urls = options.urls;
    this.json = options.json;
    this.directUploads = options.directUploads;
    this.sweep = options.sweep;
    this.analyze = options.analyze;
    this.signedIdExpiresIn = options.signedIdExpiresIn;
    const formSize = defaultFormSize(options.limits.fieldSize);
    this.limits = { ...DEFAULT_LIMITS, formSize, ...Object.fromEntries(limits) };
    this.queue = options.queue ?? new InProcessQueue();
    this.ffmpeg = options.ffmpeg;
    this.tempDir = resolve(
      options.tempDir ?? this.storages.get(this.defaultStorage)?.spoolDirectory ?? tmpdir(),
    );
    this.urlSources = options.urlSources;
    this.scope = options.scope;
    this.quota = options.quota;
    this.contextName = options.contextName;
    this.poolSize = options.poolSize;

    addressRule(this.urlSources.allow); // makes an invalid range fail at start-up, not at the first download
    if (isProduction() && this.secrets[0].length < 32) {
      logger.warn('The secret is short enough to be guessed. Make one with: openssl rand -hex 32');
    }
  }

  with(parts: Partial<Pick<Settings, 'storages' | 'queue' | 'sweep' | 'tempDir'>>): Settings {
    return Object.assign(Object.create(Settings.prototype) as Settings, this, parts);
  }
}

function defaultStorageOf(names: string[], given?: string): string {
  const name = given ?? (names.length === 1 ? names[0] : 'default');
  if (name !== undefined && names.includes(name)) return name;
  throw new ActiveBlobError(
    'misconfigured',
    `ActiveBlobModule: set "defaultStorage" to the name of a storage: ${names.join(', ')}.`,
  );
}

function fallbackSecret(): string {
  const secret = process.env.ACTIVE_BLOB_SECRET;
  if (secret) return secret;
  const hint = 'Set the option "secret" or ACTIVE_BLOB_SECRET to the output of: openssl rand -hex 32';
  if (isProduction()) {
    throw new ActiveBlobError('misconfigured', `ActiveBlobModule needs a secret in production. ${hint}`);
  }
  logger.warn(`Using a random secret, so URLs and signed ids stop working when this process exits. ${hint}`);
  return randomBytes(32).toString('hex');
}

function isProduction(): boolean {
  return process.env.NODE_ENV === 'production';
}
