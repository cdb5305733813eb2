import type { Content } from '../blobs/blob-reader.js';
import { withUtf8 } from '../file-types/charset.js';
import { contentDisposition } from '../file-types/content-disposition.js';
import { isInlineSafe, UNKNOWN_TYPE } from '../file-types/content-type.js';
import { playableType } from '../file-types/playable-type.js';
import type { UrlOptions } from '../urls/url-options.js';

interface ContentHeaders {
  contentType: string;
  contentDisposition: string;
}

/** How the client is to receive a file. */
export interface Presentation extends Pick<UrlOptions, 'disposition'> {
  filename: string;
}

/** Only a safe type is shown inline, even if the caller asks for `inline`. */
export function dispositionOf(type: string, asked: UrlOptions['disposition']): 'inline' | 'attachment' {
  return asked !== 'attachment' && isInlineSafe(type) ? 'inline' : 'attachment';
}

/** Returns a type and a disposition that are safe to send and that make a browser show the file correctly. */
export function contentHeaders(
  content: Content,
  presentation: Presentation,
  isUtf8: boolean,
): ContentHeaders {
  const disposition = dispositionOf(content.contentType, presentation.disposition);
  return {
    contentType: sentType(content, disposition === 'inline', isUtf8),
    contentDisposition: contentDisposition(disposition, presentation.filename),
  };
}

function sentType({ contentType, codec }: Content, isInline: boolean, isUtf8: boolean): string {
  // A <script> tag ignores Content-Disposition, so an uploaded script could run even under `script-src 'self'`.
  if (/(java|ecma|j|live)script/.test(contentType)) return UNKNOWN_TYPE;
  if (isUtf8) return withUtf8(contentType);
  return isInline ? playableType(contentType, codec) : contentType;
}
