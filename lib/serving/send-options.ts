import type { UrlOptions } from '../urls/url-options.js';
import type { CachePolicy } from './cache-headers.js';
import type { Presentation } from './content-headers.js';

/** Describes how to send a file in response to one request. */
export interface SendOptions extends Presentation, Pick<UrlOptions, 'delivery'> {
  cache: CachePolicy;
  /** Seconds for which the client may read the file. */
  expiresIn: number;
  /** Whether the app decides on each request who may read the file. */
  guarded: boolean;
}
