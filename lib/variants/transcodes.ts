import { Injectable } from '@nestjs/common';
import { BlobReader } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import { timed } from '../common/diagnostics.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { SingleFlight } from '../common/single-flight.js';
import { createTempFile, removeTempFile } from '../common/temp-file.js';
import { Database } from '../database/database.js';
import { Jobs } from '../jobs/jobs.js';
import { whyNotTranscodable } from '../processors/av/transcodable.js';
import { Transcoder } from '../processors/av/transcoder.js';
import { busy, closing } from '../processors/decoder-errors.js';
import { ProcessorSettings } from '../processors/processor-settings.js';
import type { Caller } from '../processors/queue/caller.js';
import { objectFromTempFile } from '../storage/storage-object.js';
import { MEDIA_TYPES, type Transcode } from '../transforms/transform.js';
import { transformDigest } from '../transforms/transform.schema.js';
import { NotReady } from './not-ready.js';
import { PreviewSources } from './preview-sources.js';
import { RecentKeys } from './recent-keys.js';
import { SharedWork } from './shared-work.js';
import type { Rendered } from './variant-renderer.js';
import { VariantStore } from './variant-store.js';
import { findVariant, type VariantRow } from './variant.queries.js';
import { WorkLocks } from './work-locks.js';

/** A job may get lost, so a URL that is still polled after this long enqueues it again. */
const ENQUEUE_AGAIN_MS = 60_000;

/** Makes the variants that are video or sound. One process at a time makes each, and no request waits for it. */
@Injectable()
export class Transcodes {
  private readonly locks: WorkLocks;
  private readonly waits = new SharedWork<VariantRow>();
  private readonly lockChecks = new SingleFlight<boolean>();
  private readonly enqueued = new RecentKeys(ENQUEUE_AGAIN_MS);

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly database: Database,
    private readonly reader: BlobReader,
    private readonly sources: PreviewSources,
    private readonly transcoder: Transcoder,
    private readonly store: VariantStore,
    private readonly jobs: Jobs,
  ) {
    this.locks = new WorkLocks(database.pool, settings.limits.transcodeConcurrency);
  }

  /** Returns the variant or its stored failure. For a request, it starts the job and throws instead of waiting. */
  async ensure(blob: BlobRow, transform: Transcode, caller: Caller): Promise<VariantRow> {
    const key = keyOf(blob, transform);
    const stored = await this.find(blob, transform);
    if (stored) {
      this.enqueued.delete(key);
      return stored;
    }
    this.checkApplies(blob, transform);
    if (caller.kind === 'request') {
      await this.startJob(blob, transform);
      throw new NotReady();
    }
    return this.waits.run(key, caller, ({ left }) =>
      this.untilStopped(left, (stop) =>
        this.locks.whenFree(key, () => this.make(blob, transform, stop), stop),
      ),
    );
  }

  /** Does nothing if the variant is being made already, so that the queue can go on to its next job. */
  async runJob(blob: BlobRow, transform: Transcode): Promise<void> {
    if (whyNotTranscodable(blob, transform.format) !== undefined) return;
    // Only a missing ffmpeg is left as a reason. The job must fail, or the URL would answer 503 with nothing in the log.
    const reason = this.transcoder.whyNoTranscode(blob, transform.format);
    if (reason !== undefined) throw new ActiveBlobError('decoder_unavailable', reason);
    const key = keyOf(blob, transform);
    if ((await this.find(blob, transform)) ?? (await this.locks.isLocked(key))) return;
    await this.untilStopped(undefined, (stop) =>
      this.locks.ifFree(key, () => this.make(blob, transform, stop), stop),
    );
    this.enqueued.delete(key);
  }

  private async startJob(blob: BlobRow, transform: Transcode): Promise<void> {
    const key = keyOf(blob, transform);
    // One check at a time. Otherwise an old "not locked" could arrive after a newer "locked", and start a second job.
    const isLocked = await this.lockChecks.run(key, () => this.locks.isLocked(key));
    // If the process that has the lock dies, the next request must start a new job at once.
    if (isLocked) this.enqueued.delete(key);
    else if (this.enqueued.add(key)) await this.jobs.enqueue({ kind: 'variant', blobId: blob.id, transform });
  }

  private async untilStopped<T>(
    left: AbortSignal | undefined,
    work: (stop: AbortSignal) => Promise<T>,
  ): Promise<T> {
    try {
      return await work(left ? AbortSignal.any([this.jobs.closing, left]) : this.jobs.closing);
    } catch (error) {
      if (this.jobs.closing.aborted) throw closing();
      // `SharedWork` starts again after this error, if another caller has joined meanwhile.
      throw left?.aborted ? busy() : error;
    }
  }

  private async make({ id }: BlobRow, transform: Transcode, stop: AbortSignal): Promise<VariantRow> {
    // The blob may have been moved or purged during the wait.
    const blob = await this.reader.row(id, await this.database.seeingBlob(id));
    return this.store.add(blob, transformDigest(transform), () =>
      timed('transform', { blobId: id, transform }, () => this.render(blob, transform, stop)),
    );
  }

  private async render(blob: BlobRow, transform: Transcode, stop: AbortSignal): Promise<Rendered> {
    const output = await createTempFile(this.settings.tempDir);
    const dispose = (): Promise<void> => removeTempFile(output);
    try {
      await output.handle.close();
      const size = await this.sources.withOriginal(blob, (file) =>
        this.transcoder.transcode(file, transform, output.path, stop),
      );
      return {
        ...size,
        object: await objectFromTempFile(output.path, MEDIA_TYPES[transform.format]),
        dispose,
      };
    } catch (error) {
      await dispose();
      // The URL only sees what is stored. Without a stored failure, it would answer 503 for ever.
      if (!hasCode(error, 'object_missing')) throw error;
      throw new ActiveBlobError('processing_failed', 'The bytes of the original file are missing.', {
        cause: error,
      });
    }
  }

  private find({ id }: BlobRow, transform: Transcode): Promise<VariantRow | undefined> {
    return findVariant(this.database.pool, id, transformDigest(transform));
  }

  private checkApplies(blob: BlobRow, { format }: Transcode): void {
    const reason = this.transcoder.whyNoTranscode(blob, format);
    if (reason !== undefined) throw new ActiveBlobError('not_representable', reason);
  }
}

function keyOf({ id }: BlobRow, transform: Transcode): string {
  return `${id} ${transformDigest(transform)}`;
}
