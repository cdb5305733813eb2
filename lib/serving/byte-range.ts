import { ActiveBlobError } from '../common/errors.js';
import type { ByteRange } from '../storage/blob-storage.js';

/**
 * The part of a file that a `Range` header asks for (RFC 9110, section 14), or `undefined` for the whole file:
 * when the header is absent, malformed or of another unit, or several of its ranges could be sent.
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

/** A range given in code. Its end may lie past the file's, as in HTTP. */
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
