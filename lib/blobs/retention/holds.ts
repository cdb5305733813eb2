import { randomUUID } from 'node:crypto';
import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import { Orm } from '../../database/orm.js';
import type { Sql } from '../../database/sql.js';
import { runningTransaction, Transactions } from '../../database/transactions.js';
import { BlobCollector } from './blob-collector.js';
import { cancelHolds, insertHold } from './hold.queries.js';

/** A row of the uploads table that keeps a blob alive until it is attached. */
export interface Hold {
  id: string;
  blobId: string;
  /** The hold of the upload that this blob is a stripped copy of. It is cancelled when the copy is attached. */
  replaces?: Hold;
}

/** The holds of one request. Both lists may grow until the request ends. */
export interface RequestHolds {
  /** The holds on the files that the request stored. */
  own: Hold[];
  /**
   * The holds of the signed ids that the request sent. They are kept after a failure, so that the client can try again.
   */
  borrowed: Hold[];
}

/** Adds holds, and cancels those that are not used. */
@Injectable()
export class Holds {
  private readonly logger = new Logger('ActiveBlob');
  /** The holds that `attach` has added, by the hold of the upload that it was given. */
  private readonly addedFor = new WeakMap<Hold, Hold[]>();

  constructor(
    private readonly orm: Orm,
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly collector: BlobCollector,
  ) {}

  /** Adds a hold on a stored blob, or returns `undefined` if the blob is gone. */
  async add(sql: Sql, blobId: string, uploadHold?: Hold): Promise<Hold | undefined> {
    const hold = { id: randomUUID(), blobId };
    if (!(await insertHold(sql, hold.id, blobId))) return undefined;
    if (uploadHold) this.addedFor.set(uploadHold, [...(this.addedFor.get(uploadHold) ?? []), hold]);
    return hold;
  }

  /**
   * Cancels holds, and deletes the blobs that nothing else needs. A running transaction may have locked the rows, so
   * the work waits until it ends. This never throws, because the caller is usually handling another error.
   */
  async cancel(holds: Hold[], transaction = this.orm.ambientTransaction()): Promise<void> {
    if (holds.length > 0) await this.transactions.afterEnd(transaction, () => this.cancelNow(holds));
  }

  /**
   * Returns the function to call if the current request fails. A transaction around the request can still fail after
   * the handler has returned, so its rollback counts as a failure too.
   */
  cancelOnFailure({ own, borrowed }: RequestHolds): () => Promise<void> {
    const em = this.orm.ambientEm();
    let isCancelled = false;
    const cancel = async (): Promise<void> => {
      if (isCancelled) return;
      isCancelled = true;
      const added = [...own, ...borrowed].flatMap((hold) => this.addedFor.get(hold) ?? []);
      await this.cancel([...own, ...added], runningTransaction(em));
    };
    this.transactions.afterRollback(this.orm.nesting.runningRootOf(runningTransaction(em)), cancel);
    return cancel;
  }

  private async cancelNow(holds: Hold[]): Promise<void> {
    const blobIds = holds.map(({ blobId }) => blobId);
    try {
      await cancelHolds(
        this.database.pool,
        holds.map(({ id }) => id),
      );
      await this.collector.collect(blobIds);
    } catch (error) {
      this.logger.warn(`The next sweep will clean up blobs ${blobIds.join(', ')}: ${messageOf(error)}`);
    }
  }
}
