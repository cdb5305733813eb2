import { Logger } from '@nestjs/common';
import pLimit from 'p-limit';
import { hasCode, messageOf } from '../common/errors.js';
import { isLockTimeout } from '../database/database-errors.js';
import type { Page } from './batches.js';
import type { ScratchFile } from './lists/scratch-file.js';
import { SortedList } from './lists/sorted-list.js';
import type { UpkeepOptions } from './options.js';
import type { UpkeepReport } from './reports.js';

const CONCURRENCY = 4;
const LISTED_FAILURES = 100;

/** One call of an upkeep operation: its progress, its failures, and whether it should stop. */
export class Run {
  readonly report: UpkeepReport;
  private readonly logger = new Logger('ActiveBlob');
  private readonly stopping = new AbortController();
  private readonly done = new Map<string, number>();

  constructor(
    private readonly options: UpkeepOptions,
    private readonly scratch: ScratchFile,
  ) {
    this.report = { dryRun: options.dryRun ?? false, failed: 0, failures: [] };
  }

  get dryRun(): boolean {
    return this.report.dryRun;
  }

  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  /** After this call, the run starts no new work and rejects with `reason`. */
  stop(reason: unknown): void {
    this.stopping.abort(reason);
  }

  /** Creates a list for data that grows with the number of rows or objects. The list lasts as long as the run. */
  newList(): SortedList {
    return new SortedList(this.scratch);
  }

  /** Reports progress. Throws if the run should stop. */
  advance(step: string, count: number): void {
    const done = (this.done.get(step) ?? 0) + count;
    this.done.set(step, done);
    this.options.onProgress?.({ step, done });
    this.signal.throwIfAborted();
  }

  async *rowsOf<Row>(step: string, pages: AsyncIterable<Page<Row>>): AsyncGenerator<Row[]> {
    for await (const { rows, scanned } of pages) {
      this.signal.throwIfAborted();
      if (rows.length > 0) yield rows;
      this.advance(step, scanned);
    }
  }

  fail(subject: string, message: string): void {
    if (++this.report.failed > LISTED_FAILURES) return;
    this.report.failures.push({ subject, message });
    this.logger.warn(`Upkeep of ${subject} failed: ${message}`);
  }

  /**
   * Runs `work`. If it fails, this records the failure and returns `undefined`. It throws if the database is
   * unavailable, because no other item could succeed either.
   */
  async attempt<T>(subject: string, work: () => Promise<T>): Promise<T | undefined> {
    this.signal.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      this.signal.throwIfAborted();
      if (hasCode(error, 'database_unavailable') && !isLockTimeout(error)) throw error;
      this.fail(subject, messageOf(error));
      return undefined;
    }
  }

  /** Processes a few items at a time. It always waits for the running items, even when it rejects. */
  async each<T>(
    items: T[],
    subjectOf: (item: T) => string,
    work: (item: T) => Promise<unknown>,
  ): Promise<void> {
    const fatal: unknown[] = [];
    await pLimit(CONCURRENCY).map(items, async (item) => {
      if (fatal.length > 0) return;
      await this.attempt(subjectOf(item), () => work(item)).catch((error: unknown) => fatal.push(error));
    });
    if (fatal.length > 0) throw fatal[0];
  }
}
