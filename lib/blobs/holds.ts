import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../common/errors.js';
import { Database } from '../database/database.js';
import { BlobCollector } from './blob-collector.js';
import type { StoredBlob } from './stored-blob.entity.js';
import { releaseHolds, settleHolds } from './upload.queries.js';

/** A row of the uploads table that keeps a blob alive until it is attached. */
export interface Hold {
  id: string;
  blobId: string;
  /** Whether this upload stored the blob, as opposed to finding it there. */
  stored: boolean;
}

/** Ends holds, and remembers those that `BlobService.create` cannot hand out. */
@Injectable()
export class Holds {
  private readonly logger = new Logger('ActiveBlob');
  private readonly unclaimed = new WeakMap<StoredBlob, { hold: Hold; filename: string }[]>();

  constructor(
    private readonly database: Database,
    private readonly collector: BlobCollector,
  ) {}

  remember(blob: StoredBlob, hold: Hold, filename: string): void {
    this.unclaimed.set(blob, [...(this.unclaimed.get(blob) ?? []), { hold, filename }]);
  }

  /** The earliest `create` that gave this very object and is not attached yet. */
  claim(blob: StoredBlob): { hold: Hold; filename: string } | undefined {
    return this.unclaimed.get(blob)?.shift();
  }

  /** Undoes uploads that came to nothing. Never fails, as it runs while another error is on its way. */
  async abandon(holds: Hold[]): Promise<void> {
    if (holds.length === 0) return;
    const idsOf = (stored: boolean): string[] =>
      holds.filter((hold) => hold.stored === stored).map(({ id }) => id);
    const blobIds = holds.map(({ blobId }) => blobId);
    try {
      // A failed duplicate must not take with it a blob that someone detached in order to keep it.
      await settleHolds(this.database.pool, idsOf(false));
      await releaseHolds(this.database.pool, idsOf(true));
      await this.collector.collect(blobIds);
    } catch (error) {
      this.logger.warn(`Blobs ${blobIds.join(', ')} are left to the sweep: ${messageOf(error)}`);
    }
  }
}
