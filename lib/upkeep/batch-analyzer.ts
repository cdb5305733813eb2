import { Injectable } from '@nestjs/common';
import { BlobAnalyzer } from '../blobs/blob-analyzer.js';
import { hasCode } from '../common/errors.js';
import { Database } from '../database/database.js';
import type { AnalyzeAllReport, Counts } from './reports.js';
import type { Run } from './run.js';
import { type AnalysisScope, scanForAnalysis } from './scan.queries.js';

/** Analyses stored blobs. */
@Injectable()
export class BatchAnalyzer {
  constructor(
    private readonly database: Database,
    private readonly analyzer: BlobAnalyzer,
  ) {}

  async analyze(run: Run, scope: AnalysisScope): Promise<Counts<AnalyzeAllReport>> {
    let analyzedBlobs = 0;
    for await (const blobs of run.rowsOf('analysing', scanForAnalysis(this.database.pool, scope))) {
      await run.each(
        scope === 'due' ? blobs.filter((blob) => this.analyzer.isDue(blob, 'sweep')) : blobs,
        ({ id }) => `blob ${id}`,
        async (blob) => {
          try {
            const error = run.dryRun ? null : (await this.analyzer.analyzeStored(blob)).analysisError;
            if (error === null) analyzedBlobs++;
            else run.fail(`blob ${blob.id}`, error);
          } catch (error) {
            if (!hasCode(error, 'not_found')) throw error; // `not_found` means that the blob was purged meanwhile
          }
        },
      );
    }
    return { analyzedBlobs };
  }
}
