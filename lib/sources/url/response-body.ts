import type { IncomingMessage } from 'node:http';
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { formatByteSize } from '../../common/byte-size.js';
import { ActiveBlobError } from '../../common/errors.js';

export const ACCEPT_ENCODING = 'gzip, br';

/** Returns a stream that decodes the response's Content-Encoding, if it has one. */
export function decoderOf(response: IncomingMessage): Transform | undefined {
  const encoding = response.headers['content-encoding']?.trim().toLowerCase() ?? '';
  if (response.headers['content-length'] === '0') return undefined;
  if (/^(?:gzip|x-gzip|deflate)$/.test(encoding)) return createUnzip();
  if (encoding === 'br') return createBrotliDecompress();
  if (/gzip|deflate|\bbr\b|zstd|compress/.test(encoding))
    throw new Error(`its encoding "${encoding}" is not supported`);
  // Browsers also ignore other values. Object stores return whatever was saved, such as "UTF-8" or "aws-chunked".
  return undefined;
}

export function tooLarge(maxSize: number): ActiveBlobError {
  return new ActiveBlobError(
    'too_large',
    `The file at the URL is larger than ${formatByteSize(maxSize)} (limits.fileSize).`,
  );
}
