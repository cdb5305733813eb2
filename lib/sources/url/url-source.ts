import type { IncomingMessage } from 'node:http';
import type { Limits } from '../../common/limits.js';
import type { UrlSource } from '../blob-source.js';
import { decodeHeaderText } from '../header-text.js';
import { invalidSource, type SourceContent } from '../source-content.js';
import { Download } from './download.js';
import { ACCEPT_ENCODING, decoderOf, tooLarge } from './response-body.js';
import { responseFilename } from './response-filename.js';
import type { UrlSourceOptions } from './url-source-options.js';

const REDIRECTS = [301, 302, 303, 307, 308];
const DEFAULT_HEADERS = {
  accept: '*/*',
  'accept-encoding': ACCEPT_ENCODING,
  'user-agent': 'nestjs-activeblob',
};

export async function openUrl(
  source: UrlSource,
  limits: Limits,
  options: UrlSourceOptions = {},
): Promise<SourceContent> {
  let url = parseUrl(source.url);
  let headers = parseHeaders(source.headers);
  if (source.signal && typeof source.signal.addEventListener !== 'function') {
    throw invalidSource('`signal` must be an AbortSignal.');
  }
  const download = new Download(url, limits, source.signal ?? undefined);
  try {
    for (let redirects = 0; redirects <= limits.urlRedirects; redirects++) {
      const response = await download.get(url, { ...DEFAULT_HEADERS, ...headers }, options);
      const next = redirectTarget(response, url);
      if (!next) return receive(download, response, url, limits);
      // Any header may be a credential, whatever its name.
      if (next.origin !== url.origin) headers = withoutCredentialHeaders(headers);
      url = next;
    }
    throw new Error(`it redirects more than ${limits.urlRedirects} times (limits.urlRedirects)`);
  } catch (error) {
    throw download.failWith(error);
  }
}

function parseUrl(url: string | URL): URL {
  if (!URL.canParse(String(url))) throw invalidSource('`url` must be an absolute http or https URL.');
  return new URL(url);
}

function parseHeaders(headers: UrlSource['headers']): Record<string, string> {
  try {
    return Object.fromEntries(new Headers(headers ?? undefined));
  } catch {
    // The error has no cause, because the cause would quote the header value, which may be a secret.
    throw invalidSource('`headers` must map valid header names to values on one line.');
  }
}

function withoutCredentialHeaders(headers: Record<string, string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => /^(?:accept(?:-encoding|-language)?|user-agent)$/.test(name)),
  );
}

function redirectTarget({ statusCode = 0, headers }: IncomingMessage, url: URL): URL | undefined {
  if (!REDIRECTS.includes(statusCode) || headers.location === undefined) return undefined;
  const location = decodeHeaderText(headers.location);
  if (!URL.canParse(location, url.href)) throw new Error('it redirects to an invalid URL');
  const next = new URL(location, url);
  if (next.origin === url.origin && !next.username) {
    next.username = url.username;
    next.password = url.password;
  }
  return next;
}

function receive(download: Download, response: IncomingMessage, url: URL, limits: Limits): SourceContent {
  const { statusCode, headers } = response;
  // Other 2xx responses contain only a part of the file, or no file.
  if (statusCode !== 200 && statusCode !== 203)
    throw new Error(`the server answered with status ${statusCode}`);
  const length = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  if (length !== undefined && length > limits.fileSize) throw tooLarge(limits.fileSize);
  const decoder = decoderOf(response);
  download.receive(response, decoder);
  return {
    bytes: download.bytes,
    size: decoder ? undefined : length,
    filename: responseFilename(response, url),
    contentType: headers['content-type'],
  };
}
