import { Injectable, Logger } from '@nestjs/common';
import { notFound } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import { ObjectIds } from '../blobs/object-ids.js';
import { type ObjectLocation, Storages } from '../blobs/storages.js';
import { hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import { Transactions } from '../database/transactions.js';
import type { Rendered } from './variant-renderer.js';
import { findVariant, insertVariant, type VariantRow } from './variant.queries.js';

/** Stores the bytes and the row of a new variant, or the reason why it could not be made. */
@Injectable()
export class VariantStore {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly storages: Storages,
    private readonly ids: ObjectIds,
  ) {}

  /** Renders only if the variant is still missing. If another process stores it first, this returns that one. */
  async add(blob: BlobRow, digest: string, render: () => Promise<Rendered>): Promise<VariantRow> {
    const sql = await this.database.seeingBlob(blob.id);
    // It may have been stored since the caller looked, or in the caller's own transaction.
    const stored = await findVariant(sql, blob.id, digest);
    if (stored) return stored;

    const { variant, missedMirror } = await this.renderAndStore(blob, render);
    if (await insertVariant(sql, blob.id, digest, variant)) {
      this.transactions.afterCertainRollback(sql.ormTransaction, () => this.storages.discard(variant));
      if (missedMirror)
        await this.transactions.afterCommit(sql.ormTransaction, () => this.storages.mirrorLater(variant));
      return variant;
    }
    if (variant.error === null) await this.storages.discard(variant);
    const winner = await findVariant(sql, blob.id, digest);
    if (!winner) throw notFound();
    return winner;
  }

  private async renderAndStore(
    blob: BlobRow,
    render: () => Promise<Rendered>,
  ): Promise<{ variant: VariantRow; missedMirror: boolean }> {
    try {
      const { object, dispose, width, height } = await render();
      const place = this.newPlace(blob);
      const { missedMirror } = await this.storages.put(place, object).finally(dispose);
      const { size, contentType } = object;
      return { variant: { ...place, size, contentType, width, height, error: null }, missedMirror };
    } catch (error) {
      if (!hasCode(error, 'processing_failed')) throw error;
      this.logger.warn(`No variant could be made of blob ${blob.id}: ${error.message}`);
      const failure = {
        size: 0,
        contentType: '',
        width: 0,
        height: 0,
        error: error.message.replaceAll('\0', ''),
      };
      return { variant: { ...this.newPlace(blob), ...failure }, missedMirror: false };
    }
  }

  private newPlace({ storage }: BlobRow): ObjectLocation {
    return { key: this.ids.create(), storage };
  }
}
