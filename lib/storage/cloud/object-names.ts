import { checkKey, isStorageKey } from '../storage-key.js';
import type { CloudStorageOptions } from './cloud-options.js';

/** Maps keys to the names and permanent URLs of objects in a bucket. */
export class ObjectNames {
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  private readonly publicRoot?: string;

  /** `bucketUrl` is called only for a public storage without a CDN. */
  constructor(options: CloudStorageOptions, bucketUrl: () => string) {
    const folder = (options.prefix ?? '').replace(/^\/|\/$/g, '');
    this.prefix = folder && `${folder}/`;
    if (options.public) this.publicRoot = (options.cdnUrl ?? bucketUrl()).replace(/\/$/, '');
  }

  of(key: string): string {
    return this.prefix + checkKey(key);
  }

  /** `undefined` for an object that this storage cannot have written. */
  keyOf(name: string | undefined): string | undefined {
    const key = name?.startsWith(this.prefix) ? name.slice(this.prefix.length) : '';
    return isStorageKey(key) ? key : undefined;
  }

  publicUrl(key: string): string | undefined {
    return this.publicRoot && [this.publicRoot, ...this.of(key).split('/').map(encodeURIComponent)].join('/');
  }
}
