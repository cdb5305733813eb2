import type { Payload } from '../tokens/signer.js';
import type { Transform } from '../transforms/transform.js';
import type { UrlOptions } from '../urls/url-options.js';

/** What a download URL signs. Issued URLs must work for good, so a key is never renamed or given a new meaning. */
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
