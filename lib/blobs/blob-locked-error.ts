import { Logger } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { LOCK_NOT_AVAILABLE } from '../database/database-errors.js';

/** A blob's row could not be updated, because an open transaction has updated it. It counts as a lock timeout. */
export class BlobLockedError extends ActiveBlobError {
  constructor(id: string) {
    super(
      'database_unavailable',
      `Blob ${id} was not updated, because an open transaction has locked its row.`,
      { cause: { code: LOCK_NOT_AVAILABLE } },
    );
  }
}

/** For an update that a later call will repeat, and that must not fail an upload or hide another error. */
export function warnIfLocked(error: unknown): void {
  if (!(error instanceof BlobLockedError)) throw error;
  new Logger('ActiveBlob').warn(error.message);
}
