import type { IncomingMessage } from 'node:http';
import type { ByteRange } from '../storage/blob-storage.js';
import { parseRange } from './byte-range.js';

type Answer = { status: 200 | 304 | 412 | 416; range?: undefined } | { status: 206; range: ByteRange };

/**
 * Evaluates preconditions and `Range` in the order of RFC 9110, section 13.2.2. We send no `Last-Modified`, so a
 * date never matches.
 */
export function answerTo({ method, headers }: IncomingMessage, etag: string, size: number): Answer {
  const lists = (header: string): boolean =>
    header.split(',').some((tag) => [etag, '*'].includes(tag.trim()));

  if (headers['if-match'] !== undefined && !lists(headers['if-match'])) return { status: 412 };
  if (method !== 'GET' && method !== 'HEAD') return { status: 200 };
  if (lists(headers['if-none-match']?.replaceAll('W/', '') ?? '')) return { status: 304 };
  if (method === 'HEAD' || (headers['if-range'] ?? etag) !== etag) return { status: 200 };

  const range = parseRange(headers.range, size);
  if (range === 'unsatisfiable') return { status: 416 };
  return range ? { status: 206, range } : { status: 200 };
}
