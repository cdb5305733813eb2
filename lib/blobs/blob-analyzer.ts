import { open } from 'node:fs/promises';
import { Injectable, Logger } from '@nestjs/common';
import { timed } from '../common/diagnostics.js';
import { hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import { type Sql, toJsonb } from '../database/sql.js';
import { sniff, SNIFF_BYTES } from '../file-types/sniff.js';
import { Jobs } from '../jobs/jobs.js';
import { busy, isBusy, isRefusal, PartialAnalysis } from '../processors/decoder-errors.js';
import { Processors } from '../processors/processors.js';
import { BACKGROUND, UPLOAD } from '../processors/queue/caller.js';
import { isRetryDue, nextAnalysisError } from './analysis-retries.js';
import { warnIfLocked } from './blob-locked-error.js';
import { BlobReader } from './blob-reader.js';
import { type Analysis, type BlobRow, findBlob, saveAnalysis } from './blob.queries.js';

/** The decoders of these types get a file only if its bytes match its content type. */
const DECODED_TYPES = ['image', 'video', 'audio', 'pdf'];

/** Whether no decoder has seen the blob yet. */
export function awaitsAnalysis(blob: Pick<Analysis, 'analyzed' | 'analysisError'>): boolean {
  return !blob.analyzed && (!blob.analysisError || isRefusal(blob.analysisError));
}

/** Runs the processors on blobs, and keeps what they find or why they failed. */
@Injectable()
export class BlobAnalyzer {
  private readonly logger = new Logger('ActiveBlob');
  private readonly failures = new WeakSet<BlobRow>();

  constructor(
    private readonly processors: Processors,
    private readonly reader: BlobReader,
    private readonly database: Database,
    jobs: Jobs,
  ) {
    jobs.handle('analyze', async ({ blobId }) => {
      const blob = await findBlob(database.pool, blobId);
      if (blob && awaitsAnalysis(blob)) await this.analyzeStored(blob);
    });
  }

  /** Returns the analysis state of a new blob. A blob that no processor reads counts as analysed. */
  initial(contentType: string, sniffed: boolean): Analysis {
    const declared = this.processors.typeOf(contentType);
    const type = !sniffed && DECODED_TYPES.includes(declared) ? 'file' : declared;
    return { type, metadata: {}, analyzed: type === 'file', analysisError: null };
  }

  /** Whether the blob should be analysed now: for the first time, or again after a temporary failure. */
  isDue(blob: Analysis & { contentType: string }, by: 'need' | 'sweep' = 'need'): boolean {
    return awaitsAnalysis(blob) || (isRetryDue(blob, by) && !this.stillLacksDecoder(blob));
  }

  /**
   * Whether this row object comes from an analysis that has just failed. Its upload should not repeat that analysis.
   */
  hasJustFailed(row: BlobRow): boolean {
    return this.failures.has(row);
  }

  /**
   * A failed analysis must not lose the upload, so the error is returned in the row. This throws only when the queue
   * refuses the request for a variant.
   */
  async analyzeFile(blob: BlobRow, path: string, caller = UPLOAD): Promise<BlobRow> {
    const { id: blobId, contentType, size } = blob;
    try {
      const found = await timed('analyze', { blobId, contentType, size }, () =>
        this.processors.analyze({ path, contentType, size, blobId }, caller),
      );
      return { ...blob, metadata: asStored(found), analyzed: true, analysisError: null };
    } catch (error) {
      if (isBusy(error) && caller.kind === 'request' && awaitsAnalysis(blob)) throw busy();
      const analysisError = nextAnalysisError(blob.analysisError, error);
      // A missing decoder has already logged its own warning.
      if (!hasCode(error, 'decoder_unavailable'))
        this.logger.warn(`Blob ${blobId} (${contentType}) could not be analysed: ${analysisError}`);
      const found = error instanceof PartialAnalysis && asStored(error.metadata);
      const failure = { ...blob, metadata: { ...blob.metadata, ...found }, analysisError };
      this.failures.add(failure);
      return failure;
    }
  }

  /**
   * Analyses a stored blob with the current processors, and saves the result. Throws only if the blob cannot be read.
   */
  async analyzeStored(blob: BlobRow, sql: Sql = this.database.pool, caller = BACKGROUND): Promise<BlobRow> {
    const analyzed = await this.reader.read(blob, (content) =>
      this.reader.withFile(content, async (path) => {
        const initial = this.initial(
          blob.contentType,
          blob.type !== 'file' || (await bytesMatchType(blob, path)),
        );
        return initial.analyzed
          ? { ...blob, ...initial }
          : this.analyzeFile({ ...blob, type: initial.type }, path, caller);
      }),
    );
    const saving = saveAnalysis(sql, blob.id, analyzed);
    // An upload or a download can go on with the result, saved or not.
    await (caller === BACKGROUND ? saving : saving.catch(warnIfLocked));
    return analyzed;
  }

  /** Avoids downloading a file whose decoder is still missing. */
  private stillLacksDecoder(blob: Analysis & { contentType: string }): boolean {
    return this.processors.previewer(blob)?.canPreview?.(blob) === blob.analysisError;
  }
}

/** Returns metadata as the database stores it, so that the first upload and its duplicates get the same response. */
function asStored(metadata: object): Record<string, unknown> {
  return JSON.parse(toJsonb({ ...metadata })) as Record<string, unknown>;
}

async function bytesMatchType({ size, contentType }: BlobRow, path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer: head } = await file
    .read(Buffer.alloc(Math.min(size, SNIFF_BYTES)))
    .finally(() => file.close());
  return (await sniff({ head, size, path }, { contentType })) === contentType;
}
