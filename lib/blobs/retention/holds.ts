import { randomUUID } from 'node:crypto';
import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import type { StoredBlob } from '../stored-blob.entity.js';
import { BlobCollector } from './blob-collector.js';
import { dropHolds, holdUnlessHeld } from './hold.queries.js';

/** A row of the uploads table that keeps a blob alive until it is attached. */
export interface Hold {
  id: string;
  blobId: string;
}

/** A call of `BlobService.create`. Within a manager, all those of equal bytes give one object. */
export interface Created {
  blob: StoredBlob;
  hold: Hold;
  filename: string;
  /** An attach that took it was refused or rolled back. */
  isReturned?: true;
}

/** Renews and ends holds, and remembers those that `BlobService.create` cannot hand out. */
@Injectable()
export class Holds {
  private readonly logger = new Logger('ActiveBlob');
  private readonly unclaimed = new WeakMap<StoredBlob, Created[]>();
  private readonly lastClaimed = new WeakMap<StoredBlob, Created>();

  constructor(
    private readonly database: Database,
    private readonly collector: BlobCollector,
  ) {}

  remember(blob: StoredBlob, hold: Hold, filename: string): void {
    // Whoever creates the blob anew is not trying the earlier ones again.
    const waiting = (this.unclaimed.get(blob) ?? []).filter(({ isReturned }) => !isReturned);
    this.unclaimed.set(blob, [...waiting, { blob, hold, filename }]);
  }

  /** The earliest `create` that gave this very object and is not attached yet. Failing that, the last one. */
  claim(blob: StoredBlob): Created | undefined {
    const created = this.unclaimed.get(blob)?.shift() ?? this.lastClaimed.get(blob);
    if (created) this.lastClaimed.set(blob, created);
    return created;
  }

  /** Takes back claims, so that the next try gets the same ones in the same order. */
  unclaim(claims: Created[]): void {
    for (const created of claims.toReversed()) {
      this.unclaimed.get(created.blob)?.unshift({ ...created, isReturned: true });
    }
  }

  /** A new hold on the blob, or `undefined` if the given one still keeps it. */
  async renew(sql: Sql, blobId: string, given?: Hold): Promise<Hold | undefined> {
    const hold = { id: randomUUID(), blobId };
    return (await holdUnlessHeld(sql, hold.id, blobId, given?.id ?? null)) ? hold : undefined;
  }

  /** Undoes uploads that came to nothing. Never fails, as it runs while another error is on its way. */
  async abandon(holds: Hold[]): Promise<void> {
    if (holds.length === 0) return;
    const blobIds = holds.map(({ blobId }) => blobId);
    try {
      await dropHolds(
        this.database.pool,
        holds.map(({ id }) => id),
      );
      await this.collector.collect(blobIds);
    } catch (error) {
      this.logger.warn(`Blobs ${blobIds.join(', ')} are left to the sweep: ${messageOf(error)}`);
    }
  }
}
