import { refusalOf } from '../../database/database-errors.js';
import { retryWhileLocked } from '../../database/retry-while-locked.js';
import type { Sql } from '../../database/sql.js';
import type { BlobRow } from '../blob.queries.js';
import { insertHeldBlob } from './ingest.queries.js';

const LOCK_NOT_AVAILABLE = '55P03';
const OPEN_TRANSACTION_WAIT_MS = 3000;

/**
 * Inserts a blob with a hold on it. Returns false if the same content already exists.
 *
 * A transaction at repeatable read may have inserted the same content without committing yet. It may stay open for a
 * long time, and it may even be waiting for this call. After a short wait, this function therefore inserts a second
 * blob.
 */
export async function insertBlob(sql: Sql, row: BlobRow, holdId: string): Promise<boolean> {
  const insert = (twin: number): Promise<boolean> => insertHeldBlob(sql, { ...row, twin, holdId });
  if (sql.ormTransaction) return insert(0);

  let isInserted = false;
  const isDecided = await retryWhileLocked(async () => {
    try {
      isInserted = await insert(0);
      return true;
    } catch (error) {
      if (refusalOf(error) === LOCK_NOT_AVAILABLE) return false;
      throw error;
    }
  }, OPEN_TRANSACTION_WAIT_MS);
  return isDecided ? isInserted : insert(1);
}
