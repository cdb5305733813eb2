import type { Sql } from '../../database/sql.js';
import type { SweepReport } from '../reports.js';
import type { Run } from '../run.js';
import { secondsAgo } from '../scan.queries.js';
import { correctTotals, deleteOldReservations, findMiscounts } from './usage.queries.js';

/** Corrects the totals of scopes. It needs the sweep's lock, or two runs would both add the same difference. */
export async function recountScopes(
  run: Run,
  sql: Sql,
  reservedFor: number,
): Promise<Pick<SweepReport, 'recountedScopes'>> {
  const { scopes } = sql.tables;
  if (!scopes) return {};
  let recountedScopes = 0;
  await run.attempt('the usage of scopes', async () => {
    const time = await secondsAgo(sql, reservedFor);
    if (!run.dryRun) await deleteOldReservations(sql, scopes, time);
    for (const miscount of await findMiscounts(sql, scopes, time)) {
      if (!run.dryRun) await correctTotals(sql, scopes, miscount);
      if (miscount.missingBytes !== 0 || miscount.missingBlobs !== 0) recountedScopes++;
      run.advance('recounting scopes', 1);
    }
  });
  return { recountedScopes };
}
