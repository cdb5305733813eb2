import { formatByteSize } from '../../common/byte-size.js';
import { ActiveBlobError } from '../../common/errors.js';
import type { Sql } from '../../database/sql.js';
import type { Scope } from './scope.js';
import { findUsage, type UsageRow } from './usage.queries.js';

/**
 * A scope's limit, for one upload. These checks refuse a file early. Uploads that race can all pass them, so the
 * insert of the blob checks again.
 */
export class Quota {
  private usage?: UsageRow;

  /** `limit` is `Infinity` for a scope without a quota. */
  constructor(
    private readonly sql: Sql,
    readonly scope: Scope,
    readonly limit: number,
  ) {}

  /** Whether a new blob of this size fits. */
  hasRoomFor(size: number): Promise<boolean> {
    return this.test(({ bytes }) => this.allows(bytes + size, size));
  }

  /** Throws once a file is too large to fit. A duplicate needs no room, so it passes while it could still be one. */
  async checkIncoming(size: number): Promise<void> {
    if (!(await this.test(({ bytes, largest }) => size <= largest || this.allows(bytes + size, size))))
      throw this.exceeded();
  }

  /** `total` includes the new blob's `size`. */
  allows(total: number, size: number): boolean {
    return size === 0 || total <= this.limit;
  }

  exceeded(): ActiveBlobError {
    return new ActiveBlobError(
      'quota_exceeded',
      `The file does not fit in the storage quota of ${formatByteSize(this.limit)}.`,
    );
  }

  /** The usage is read once, and again before a refusal, because files may have been purged since. */
  private async test(passes: (usage: UsageRow) => boolean): Promise<boolean> {
    if (this.limit === Infinity || (this.usage && passes(this.usage))) return true;
    this.usage = await findUsage(this.sql, this.scope.key);
    return passes(this.usage);
  }
}
