import type { StorageEntry } from '../../storage/blob-storage.js';
import type { Lines } from '../lists/merge.js';

/** Strays that were stored one after another, with no object between them that has a row. */
export interface Gap {
  strays: number;
  /** When the last object before them that has a row was stored. */
  since: number;
}

const TIME_DIGITS = 16;

/** Lines that sort by the time at which an object was stored. At equal times, known objects come first. */
export function timeLinesOf(entries: StorageEntry[], kind: 'known' | 'stray'): string[] {
  return entries
    .map(({ modifiedAt }) => Math.max(modifiedAt.getTime(), 0))
    .filter((time) => !Number.isNaN(time))
    .map((time) => `${String(time).padStart(TIME_DIGITS, '0')} ${kind}`);
}

/**
 * Takes sorted time lines. Strays older than every known object make no gap:
 * a database that is behind still knows the oldest files, while failed deletes of expired files look like that.
 */
export async function widestGap(times: Lines): Promise<Gap | undefined> {
  let gap: Gap | undefined;
  let widest: Gap | undefined;
  for await (const line of times) {
    if (line.endsWith('known')) gap = { strays: 0, since: Number(line.slice(0, TIME_DIGITS)) };
    else if (gap && ++gap.strays > (widest?.strays ?? 0)) widest = gap;
  }
  return widest;
}
