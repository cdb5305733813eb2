import { Injectable } from '@nestjs/common';
import { isLockTimeout } from '../../database/database-errors.js';
import { retryWhileLocked } from '../../database/retry-while-locked.js';
import type { Sql } from '../../database/sql.js';
import type { BlobRow } from '../blob.queries.js';
import type { Quota } from '../scopes/quota.js';
import { UsageCounter } from '../scopes/usage-counter.js';
import { insertHeldBlob } from './ingest.queries.js';

const OPEN_TRANSACTION_WAIT_MS = 3000;

/** Inserts the rows of new blobs. */
@Injectable()
export class BlobInserter {
  constructor(private readonly counter: UsageCounter) {}

  /**
   * Inserts a blob with a hold on it. Returns false if the same content already exists.
   *
   * A transaction at repeatable read may have inserted the same content without committing yet. It may stay open for a
   * long time, and it may even be waiting for this call. After a short wait, this function therefore inserts a second
   * blob.
   */
  async insert(sql: Sql, row: BlobRow, holdId: string, quota?: Quota): Promise<boolean> {
    const insert = (twin: number): Promise<boolean> => {
      const insertOn = (connection: Sql): Promise<boolean> =>
        insertHeldBlob(connection, { ...row, twin, holdId });
      return quota ? this.counter.insertAndCount(sql, row, quota, insertOn) : insertOn(sql);
    };
    if (sql.ormTransaction) return insert(0);

    let isInserted = false;
    const isDecided = await retryWhileLocked(async () => {
      try {
        isInserted = await insert(0);
        return true;
      } catch (error) {
        if (isLockTimeout(error)) return false;
        throw error;
      }
    }, OPEN_TRANSACTION_WAIT_MS);
    return isDecided ? isInserted : insert(1);
  }
}
