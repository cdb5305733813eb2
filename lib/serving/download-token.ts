import type { Payload } from '../tokens/signer.js';
import type { Transform } from '../transforms/transform.js';
import type { UrlOptions } from '../urls/url-options.js';

/**
 * The payload of a download URL's token. Issued URLs must keep working, so never rename a key or change its
 * meaning.
 */
export interface DownloadPayload extends Payload {
  /** The attachment's id. */
  a?: string;
  /** The blob's id, if there is no attachment. */
  b?: string;
  /** The filename, if it is not the attachment's. */
  f?: string;
  t?: Transform;
  d?: UrlOptions['disposition'];
  v?: UrlOptions['delivery'];
}
