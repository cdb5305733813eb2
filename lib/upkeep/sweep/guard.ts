import { ActiveBlobError } from '../../common/errors.js';
import type { RecordTypeSurvey } from './orphans.js';
import type { PlaceSurvey } from './strays.js';

/** It is normal for an app to delete most of its records when it has only a few. */
const FEW_ORPHANS = 100;
/** Crashes and failed deletes leave a few strays, scattered among the objects that have a row. */
const FEW_STRAYS_IN_A_GAP = 20;
const HINT = 'If the database is the right one, and complete, sweep once with "force" (--force).';

/** Throws if a sweep would delete so much that the database is more likely empty, half restored or another app's. */
export function refuseWrongDatabase(places: PlaceSurvey[], recordTypes: RecordTypeSurvey[]): void {
  const strays = places.reduce((sum, place) => sum + place.strays.size, 0);
  const known = places.reduce((sum, place) => sum + place.known, 0);
  if (strays > known) refuse(`${strays} of ${strays + known} stored objects have no row`);

  for (const { recordType, attachments, orphans } of recordTypes) {
    if (orphans.size <= FEW_ORPHANS || orphans.size * 2 <= attachments) continue;
    refuse(`${orphans.size} of ${attachments} attachments of "${recordType}" have no record`);
  }
}

/** Returns the reason to skip one folder or bucket, even though the database matches the others. */
export function reasonToSkip({ strays, known, gap }: PlaceSurvey): string | undefined {
  if (strays.size > known)
    return `${strays.size} of its ${strays.size + known} objects have no row, so they may be another app's, and were left alone. ${HINT}`;
  if (!gap || gap.strays <= FEW_STRAYS_IN_A_GAP) return undefined;
  return (
    `${gap.strays} objects that were stored one after another since ${new Date(gap.since).toISOString()} have no row, ` +
    `so the database may be an older backup or a copy, and no stray was deleted here. ${HINT}`
  );
}

function refuse(reason: string): never {
  throw new ActiveBlobError(
    'misconfigured',
    `The sweep deleted nothing: ${reason}, so the database looks empty or wrong. ${HINT}`,
  );
}
