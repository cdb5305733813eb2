import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { BlobReader } from '../../blobs/blob-reader.js';
import type { BlobRow } from '../../blobs/blob.queries.js';
import { removeTempFile } from '../../common/temp-file.js';
import { Database } from '../../database/database.js';
import { busy, closing } from '../../processors/decoder-errors.js';
import type { LocalFile } from '../../processors/decoder-queue.js';
import { ProcessorSettings } from '../../processors/processor-settings.js';
import type { Caller } from '../../processors/queue/caller.js';
import { Countdown } from '../../processors/queue/countdown.js';
import { objectFromTempFile } from '../../storage/storage-object.js';
import { PreviewSources } from '../../variants/preview-sources.js';
import { readVariant } from '../../variants/read-variant.js';
import { SharedWork } from '../../variants/shared-work.js';
import type { Rendered } from '../../variants/variant-renderer.js';
import { VariantStore } from '../../variants/variant-store.js';
import { findVariant, type VariantRow } from '../../variants/variant.queries.js';
import { WorkLocks } from '../../variants/work-locks.js';
import { convertedType } from './converted-type.js';
import { LibreOffice } from './libre-office.js';

/** A transform's digest is a hash, so no URL can name this row. */
const DIGEST = 'document.pdf';
/** In multiples of `limits.decoderTimeout`. It is longer than one conversion in another process. */
const MAX_REQUEST_WAIT = 2;

/** Converts each document once. Its PDF is a row of the variants table, so purging and upkeep treat it as a variant. */
@Injectable()
export class ConvertedPdfs implements OnModuleDestroy {
  private readonly conversions = new SharedWork<VariantRow>();
  private readonly waits = new Set<AbortController>();
  private readonly locks: WorkLocks;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly database: Database,
    private readonly reader: BlobReader,
    private readonly sources: PreviewSources,
    private readonly store: VariantStore,
    private readonly office: LibreOffice,
  ) {
    // One slot of the decoder queue stays free for the quick work: analyses and pictures.
    this.locks = new WorkLocks(database.pool, Math.max(settings.limits.decoderConcurrency - 1, 1));
  }

  onModuleDestroy(): void {
    for (const wait of this.waits) wait.abort(closing());
  }

  /** Runs `use` on the PDF, or `onFailure` on the reason why there is none. A PDF whose bytes are missing is made again. */
  async withFile<T>(
    blob: BlobRow,
    caller: Caller,
    use: (file: LocalFile) => Promise<T>,
    onFailure: (reason: string) => Promise<T>,
  ): Promise<T> {
    const contentType = convertedType(blob.contentType);
    const open = (pdf: VariantRow): Promise<T> =>
      pdf.error === null
        ? this.reader.withFile(pdf, (path) => use({ path, size: pdf.size, contentType }))
        : onFailure(pdf.error);
    return readVariant(this.database, blob.id, () => this.ensure(blob, caller), open);
  }

  private async ensure(blob: BlobRow, caller: Caller): Promise<VariantRow> {
    return (
      (await this.find(blob)) ??
      this.conversions.run(blob.id, caller, (all) =>
        this.withLock(blob, all, () => this.store.add(blob, DIGEST, () => this.convert(blob, all))),
      )
    );
  }

  private async find({ id }: BlobRow): Promise<VariantRow | undefined> {
    return findVariant(await this.database.seeingBlob(id), id, DIGEST);
  }

  /** Only the wait for the lock can be cancelled. A conversion that has started is finished and kept. */
  private async withLock(
    { id }: BlobRow,
    { kind, left }: Caller,
    work: () => Promise<VariantRow>,
  ): Promise<VariantRow> {
    const wait = new AbortController();
    const giveUp = (): void => wait.abort(busy());
    const limit = new Countdown(this.settings.limits.decoderTimeout * 1000 * MAX_REQUEST_WAIT, giveUp);
    if (kind === 'request') limit.start();
    left?.addEventListener('abort', giveUp);
    this.waits.add(wait);
    try {
      return await this.locks.whenFree(`${id} ${DIGEST}`, work, wait.signal);
    } finally {
      this.waits.delete(wait);
      limit.pause();
    }
  }

  private async convert(blob: BlobRow, caller: Caller): Promise<Rendered> {
    const pdf = await this.sources.withOriginal(blob, (file) => this.office.toPdf(file, caller));
    const object = await objectFromTempFile(pdf.path, 'application/pdf');
    return { object, width: 0, height: 0, dispose: () => removeTempFile(pdf) };
  }
}
