import { Injectable, Logger } from '@nestjs/common';
import { BlobAnalyzer } from '../blobs/blob-analyzer.js';
import { BlobReader, notFound } from '../blobs/blob-reader.js';
import { type BlobRow, findBlob } from '../blobs/blob.queries.js';
import { ObjectIds } from '../blobs/object-ids.js';
import { Storages } from '../blobs/storages.js';
import { timed } from '../common/diagnostics.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import { Transactions } from '../database/transactions.js';
import { Jobs } from '../jobs/jobs.js';
import { BACKGROUND, type Caller } from '../processors/queue/caller.js';
import type { Transform } from '../transforms/transform.js';
import { transformDigest } from '../transforms/transform.schema.js';
import { type ResolvedTransform, resolveFormat } from './output-format.js';
import { SharedWork } from './shared-work.js';
import { VariantRenderer } from './variant-renderer.js';
import { deleteVariant, findVariant, insertVariant, type VariantRow } from './variant.queries.js';

/** Makes each variant of a blob once, and keeps track of it. */
@Injectable()
export class Variants {
  private readonly logger = new Logger('ActiveBlob');
  private readonly analyses = new SharedWork<BlobRow>();
  private readonly renders = new SharedWork<VariantRow>();

  constructor(
    private readonly database: Database,
    private readonly transactions: Transactions,
    private readonly storages: Storages,
    private readonly reader: BlobReader,
    private readonly analyzer: BlobAnalyzer,
    private readonly renderer: VariantRenderer,
    private readonly ids: ObjectIds,
    jobs: Jobs,
  ) {
    jobs.handle('variant', async ({ blobId, transform }) => {
      const blob = await findBlob(database.pool, blobId);
      try {
        if (blob) await this.ensure(blob, transform);
      } catch (error) {
        // A retry would fail in the same way, so these errors do not fail the job.
        if (!hasCode(error, 'not_representable', 'processing_failed', 'not_found')) throw error;
      }
    });
  }

  /**
   * Returns the stored variant, and makes it first if there is none. `accept` decides the format for `format:
   * 'auto'`.
   */
  async ensure(stored: BlobRow, asked: Transform, accept?: string, caller = BACKGROUND): Promise<VariantRow> {
    // The format depends on the metadata.
    const blob = this.analyzer.isDue(stored)
      ? await this.analyses.run(stored.id, caller, async (all) =>
          this.analyzer.analyzeStored(stored, await this.database.seeingBlob(stored.id), all),
        )
      : stored;
    const transform = resolveFormat(blob, asked, accept);
    const digest = transformDigest(transform);
    const variant =
      (await findVariant(this.database.pool, blob.id, digest)) ??
      (await this.renders.run(`${blob.id} ${digest}`, caller, (all) =>
        this.make(blob, transform, digest, all),
      ));
    if (variant.error !== null) throw new ActiveBlobError('processing_failed', variant.error);
    return variant;
  }

  /** Runs `read` on the variant. If the variant's bytes are missing, it is made again. */
  async read<T>(
    blob: BlobRow,
    transform: Transform,
    accept: string | undefined,
    read: (variant: VariantRow) => Promise<T>,
    caller?: Caller,
  ): Promise<T> {
    const variant = await this.ensure(blob, transform, accept, caller);
    try {
      return await read(variant);
    } catch (error) {
      if (!hasCode(error, 'object_missing')) throw error;
      await deleteVariant(await this.database.seeingBlob(blob.id), variant);
      return read(await this.ensure(blob, transform, accept, caller));
    }
  }

  private async make(
    blob: BlobRow,
    transform: ResolvedTransform,
    digest: string,
    caller: Caller,
  ): Promise<VariantRow> {
    const reason = this.renderer.whyNoPicture(blob);
    if (reason !== undefined) throw new ActiveBlobError('not_representable', reason);

    const sql = await this.database.seeingBlob(blob.id);
    const uncommitted = sql.ormTransaction && (await findVariant(sql, blob.id, digest));
    if (uncommitted) return uncommitted;

    const { variant, missedMirror } = await this.renderAndStore(blob, transform, caller);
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
    transform: ResolvedTransform,
    caller: Caller,
  ): Promise<{ variant: VariantRow; missedMirror: boolean }> {
    const place = { key: this.ids.create(), storage: blob.storage };
    try {
      const { object, dispose, width, height } = await timed(
        'transform',
        { blobId: blob.id, transform },
        () =>
          this.reader.read(blob, (content) =>
            this.reader.withFile(content, (path) =>
              this.renderer.render({ ...content, path }, blob, transform, caller),
            ),
          ),
      );
      const { missedMirror } = await this.storages.put(place, object).finally(dispose);
      const { size, contentType } = object;
      return { variant: { ...place, size, contentType, width, height, error: null }, missedMirror };
    } catch (error) {
      if (!hasCode(error, 'processing_failed')) throw error;
      this.logger.warn(`No picture could be made of blob ${blob.id}: ${error.message}`);
      const failure = {
        size: 0,
        contentType: '',
        width: 0,
        height: 0,
        error: error.message.replaceAll('\0', ''),
      };
      return { variant: { ...place, ...failure }, missedMirror: false };
    }
  }
}
