import type { StorageEntry } from '../../storage/blob-storage.js';
import type { Lines } from '../lists/merge.js';

/** A series of stray objects that were stored one after another, with no object that has a row between them. */
export interface Gap {
  strays: number;
  /** The time at which the last object with a row was stored before the series. */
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
 * Finds the longest gap in sorted lines from `timeLinesOf`. Strays that are older than every known object do not count.
 * An outdated database still knows the oldest files, so such strays more likely come from failed deletes of expired
 * files.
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
