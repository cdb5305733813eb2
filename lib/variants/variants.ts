import { Injectable } from '@nestjs/common';
import { BlobAnalyzer } from '../blobs/blob-analyzer.js';
import { type BlobRow, findBlob } from '../blobs/blob.queries.js';
import { timed } from '../common/diagnostics.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import { Jobs } from '../jobs/jobs.js';
import { BACKGROUND, type Caller } from '../processors/queue/caller.js';
import { isTranscode, type Transform } from '../transforms/transform.js';
import { transformDigest } from '../transforms/transform.schema.js';
import { type ResolvedTransform, resolveFormat, variantDigestOf } from './output-format.js';
import { PreviewSources } from './preview-sources.js';
import { readVariant } from './read-variant.js';
import { SharedWork } from './shared-work.js';
import { Transcodes } from './transcodes.js';
import { VariantRenderer } from './variant-renderer.js';
import { VariantStore } from './variant-store.js';
import { findVariant, type VariantRow } from './variant.queries.js';

/** Makes each variant of a blob once, and keeps track of it. */
@Injectable()
export class Variants {
  private readonly analyses = new SharedWork<BlobRow>();
  private readonly renders = new SharedWork<VariantRow>();

  constructor(
    private readonly database: Database,
    private readonly sources: PreviewSources,
    private readonly analyzer: BlobAnalyzer,
    private readonly renderer: VariantRenderer,
    private readonly transcodes: Transcodes,
    private readonly store: VariantStore,
    jobs: Jobs,
  ) {
    jobs.handle('variant', async ({ blobId, transform }) => {
      const blob = await findBlob(database.pool, blobId);
      if (!blob) return;
      try {
        await (isTranscode(transform) ? transcodes.runJob(blob, transform) : this.ensure(blob, transform));
      } catch (error) {
        // A retry would fail in the same way, so these errors do not fail the job.
        if (!hasCode(error, 'not_representable', 'processing_failed', 'not_found')) throw error;
      }
    });
  }

  /** Whether the variant is stored. It starts no work. */
  async isStored(blob: BlobRow, transform: Transform): Promise<boolean> {
    const sql = await this.database.seeingBlob(blob.id);
    return (await findVariant(sql, blob.id, variantDigestOf(blob, transform)))?.error === null;
  }

  /**
   * Returns the stored variant, and makes it first if there is none. `accept` decides the format for `format:
   * 'auto'`. A request does not wait for a transcode, and gets `not_ready`.
   */
  async ensure(blob: BlobRow, asked: Transform, accept?: string, caller = BACKGROUND): Promise<VariantRow> {
    const variant = isTranscode(asked)
      ? await this.transcodes.ensure(blob, asked, caller)
      : await this.ensurePicture(blob, asked, accept, caller);
    if (variant.error !== null) throw new ActiveBlobError('processing_failed', variant.error);
    return variant;
  }

  /** Runs `read` on the variant. If the variant's bytes are missing, it is made again. */
  read<T>(
    blob: BlobRow,
    transform: Transform,
    accept: string | undefined,
    read: (variant: VariantRow) => Promise<T>,
    caller?: Caller,
  ): Promise<T> {
    return readVariant(this.database, blob.id, () => this.ensure(blob, transform, accept, caller), read);
  }

  private async ensurePicture(
    stored: BlobRow,
    asked: Transform,
    accept: string | undefined,
    caller: Caller,
  ): Promise<VariantRow> {
    // The format depends on the metadata.
    const blob = this.analyzer.isDue(stored)
      ? await this.analyses.run(stored.id, caller, (all) => this.analyzeIfStillDue(stored, all))
      : stored;
    const transform = resolveFormat(blob, asked, accept);
    const digest = transformDigest(transform);
    return (
      (await findVariant(this.database.pool, blob.id, digest)) ??
      this.renders.run(`${blob.id} ${digest}`, caller, (all) =>
        this.makePicture(blob, transform, digest, all),
      )
    );
  }

  /** Another request may have finished the analysis since the caller read the row. */
  private async analyzeIfStillDue(stored: BlobRow, caller: Caller): Promise<BlobRow> {
    const sql = await this.database.seeingBlob(stored.id);
    const blob = (await findBlob(sql, stored.id)) ?? stored;
    return this.analyzer.isDue(blob) ? this.analyzer.analyzeStored(blob, sql, caller) : blob;
  }

  private async makePicture(
    blob: BlobRow,
    transform: ResolvedTransform,
    digest: string,
    caller: Caller,
  ): Promise<VariantRow> {
    const reason = this.renderer.whyNoPicture(blob);
    if (reason !== undefined) throw new ActiveBlobError('not_representable', reason);
    return this.store.add(blob, digest, () =>
      timed('transform', { blobId: blob.id, transform }, () =>
        this.sources.withFile({ blob, page: transform.page, caller }, (file) =>
          this.renderer.render(file, blob, transform, caller),
        ),
      ),
    );
  }
}
