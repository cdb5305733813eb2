import type { Limits } from '../common/limits.js';
import type { UrlSourceOptions } from '../sources/url/url-source-options.js';
import type { BlobStorage } from '../storage/blob-storage.js';
import type { ScopeOptions } from './scopes/scope-options.js';

/** The module's options for storing blobs. The class is also their injection token. */
export abstract class BlobSettings {
  abstract readonly storages: ReadonlyMap<string, BlobStorage>;
  abstract readonly defaultStorage: string;
  abstract readonly analyze: 'inline' | 'later';
  abstract readonly limits: Limits;
  /** The folder may not exist yet. */
  abstract readonly tempDir: string;
  abstract readonly urlSources: UrlSourceOptions;
  abstract readonly scope: ScopeOptions['scope'];
  abstract readonly quota: ScopeOptions['quota'];
}
