import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';
import disposition from 'content-disposition';
import { decodeHeaderText } from '../header-text.js';

/** The name in Content-Disposition, or else the last part of the path. */
export function responseFilename(response: IncomingMessage, url: URL): string | undefined {
  const named = dispositionFilename(response.headers['content-disposition'] ?? '');
  return (named && decodeHeaderText(named)) || unescape(url.pathname.split('/').at(-1) ?? '') || undefined;
}

function dispositionFilename(header: string): string | undefined {
  try {
    return disposition.parse(header).parameters.filename;
  } catch {
    // Some servers omit the type or the quotes, or add a final semicolon. Browsers accept that, so we do too.
    const extended = /\bfilename\*\s*=\s*"?utf-8'[^']*'([^;"]+)/i.exec(header)?.[1];
    const [, quoted, bare] = /\bfilename\s*=\s*(?:"([^"]*)"|([^;]*))/i.exec(header) ?? [];
    return extended ? unescape(extended) : (quoted ?? bare);
  }
}
