import { ActiveBlobError } from '../common/errors.js';
import type { ByteRange } from '../storage/blob-storage.js';

/**
 * Returns the part of a file that a `Range` header asks for (RFC 9110, section 14). Returns `undefined`, which
 * means the whole file, if the header is missing, is malformed, uses another unit, or has several satisfiable
 * ranges.
 */
export function parseRange(
  header: string | undefined,
  size: number,
): ByteRange | 'unsatisfiable' | undefined {
  const specs = /^bytes=(.+)$/i
    .exec(header ?? '')?.[1]
    ?.split(',')
    .map((spec) => spec.trim())
    .filter(Boolean);
  if (!specs?.length || size === 0) return undefined;

  const ranges: ByteRange[] = [];
  for (const spec of specs) {
    const [, first = '', last = ''] = /^(\d*)-(\d*)$/.exec(spec) ?? [];
    if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
    const start = first ? Number(first) : Math.max(size - Number(last), 0);
    const end = first && last ? Math.min(Number(last), size - 1) : size - 1;
    if (start < size) ranges.push({ start, end });
  }
  return ranges.length > 1 ? undefined : (ranges[0] ?? 'unsatisfiable');
}

/** Checks a range that the app's code gave. As in HTTP, the range may end after the end of the file. */
export function clampRange(range: Partial<ByteRange> | undefined, size: number): ByteRange | undefined {
  const { start = 0, end = Infinity } = range ?? {};
  if (start === 0 && end >= size - 1) return undefined;
  const last = Math.min(end, size - 1);
  if (Number.isInteger(start) && Number.isInteger(last) && start >= 0 && start <= last)
    return { start, end: last };
  throw new ActiveBlobError(
    'invalid_range',
    `Bytes ${start} to ${end} are not within a file of ${size} bytes.`,
  );
}
