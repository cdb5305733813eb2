import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import { Transactions } from '../../database/transactions.js';
import { findBlob } from '../blob.queries.js';
import type { Quota } from './quota.js';
import { addToUsage, deleteReservation, insertReservation, subtractFromUsage } from './usage.queries.js';

/** Runs the insert of a blob on this connection. Resolves to false if the same content already exists. */
type Insert = (sql: Sql) => Promise<boolean>;

interface NewBlob {
  id: string;
  size: number;
}

/** Adds each new blob to its scope's totals, and refuses the one that would pass the quota. */
@Injectable()
export class UsageCounter {
  constructor(
    private readonly database: Database,
    private readonly transactions: Transactions,
  ) {}

  insertAndCount(sql: Sql, blob: NewBlob, quota: Quota, insert: Insert): Promise<boolean> {
    if (sql.ormTransaction) return this.insertWithReservation(sql, blob, quota, insert);
    // The insert comes first, so that a duplicate is never refused.
    return this.database.pool.transaction(async (transaction) => {
      const isInserted = await insert(transaction);
      if (isInserted) await count(transaction, blob, quota);
      return isInserted;
    });
  }

  /**
   * The app's transaction must not update the totals. Its lock would stop the scope's other uploads, and at
   * repeatable read they would fail. So the pool counts the blob first, and takes that back after a rollback.
   */
  private async insertWithReservation(
    sql: Sql,
    blob: NewBlob,
    quota: Quota,
    insert: Insert,
  ): Promise<boolean> {
    const { pool } = this.database;
    const takeBack = (): Promise<void> =>
      pool.transaction(async (own) => {
        const reserved = await deleteReservation(own, blob.id);
        // A commit that lost its connection is reported as a rollback, although it may have taken effect.
        if (!(await findBlob(own, blob.id))) await subtractFromUsage(own, reserved);
      });
    await pool.transaction(async (own) => {
      await count(own, blob, quota);
      await insertReservation(own, blob.id, quota.scope, blob.size);
    });

    const isInserted = await insert(sql).catch(async (error: unknown) => {
      // The insert's error is the one to report. The sweep corrects the totals if this fails too.
      await takeBack().catch(() => undefined);
      throw error;
    });
    if (!isInserted) {
      await takeBack();
      return false;
    }
    this.transactions.afterRollback(sql.ormTransaction, takeBack);
    await this.transactions.afterCommit(sql.ormTransaction, () => deleteReservation(pool, blob.id));
    return true;
  }
}

async function count(sql: Sql, { size }: NewBlob, quota: Quota): Promise<void> {
  if (!quota.allows(await addToUsage(sql, quota.scope, size), size)) throw quota.exceeded();
}
