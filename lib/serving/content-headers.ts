import { contentDisposition } from '../file-types/content-disposition.js';
import { isInlineSafe } from '../file-types/content-type.js';
import type { UrlOptions } from '../urls/url-options.js';

export interface ContentHeaders {
  contentType: string;
  contentDisposition: string;
  inline: boolean;
}

/** The type and disposition under which a file is safe to send. */
export function contentHeaders(
  type: string,
  filename: string,
  disposition: UrlOptions['disposition'],
): ContentHeaders {
  const inline = disposition !== 'attachment' && isInlineSafe(type);
  return {
    // A <script> ignores Content-Disposition, and an upload would pass a CSP of `script-src 'self'`.
    contentType: /(java|ecma|j|live)script/.test(type) ? 'application/octet-stream' : type,
    contentDisposition: contentDisposition(inline ? 'inline' : 'attachment', filename),
    inline,
  };
}
