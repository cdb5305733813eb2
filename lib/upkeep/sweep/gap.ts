/** Strays that were stored one after another, with no object between them that has a row. */
export interface Gap {
  strays: number;
  /** When the last object before them that has a row was stored. */
  since: number;
}

/**
 * Takes the times at which objects were stored. Strays older than every known object make no gap:
 * a database that is behind still knows the oldest files, while failed deletes of expired files look like that.
 */
export function widestGap(knownTimes: number[], strayTimes: number[]): Gap | undefined {
  const known = Float64Array.from(knownTimes).sort();
  let next = 0;
  let gap: Gap | undefined;
  let widest: Gap | undefined;
  for (const time of Float64Array.from(strayTimes).sort()) {
    for (let since = known[next]; since !== undefined && since <= time; since = known[++next])
      gap = { strays: 0, since };
    if (gap && ++gap.strays > (widest?.strays ?? 0)) widest = gap;
  }
  return widest;
}
