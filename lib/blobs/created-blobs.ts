import { Injectable, Logger } from '@nestjs/common';
import type { Hold } from './retention/holds.js';
import type { StoredBlob } from './stored-blob.entity.js';

/** One call of `BlobService.create`. */
export interface CreateCall {
  blob: StoredBlob;
  hold: Hold;
  filename: string;
  /** An attach used this call, and was then refused or rolled back. */
  attachFailed?: true;
}

/**
 * Remembers the filename and the hold of each `create` until its blob is attached. The blob cannot carry them,
 * since an entity manager returns one object for all calls with equal bytes.
 */
@Injectable()
export class CreatedBlobs {
  private readonly logger = new Logger('ActiveBlob');
  private readonly waiting = new WeakMap<StoredBlob, CreateCall[]>();
  private readonly lastTaken = new WeakMap<StoredBlob, CreateCall>();
  private hasWarned = false;

  remember(call: CreateCall): void {
    // A new create() replaces earlier calls whose attach failed.
    const earlier = (this.waiting.get(call.blob) ?? []).filter(({ attachFailed }) => !attachFailed);
    if (earlier.some(({ filename }) => filename !== call.filename)) this.warnOfSharedBlob();
    this.waiting.set(call.blob, [...earlier, call]);
  }

  /**
   * Returns the earliest call that created this blob and is not attached yet. If all are attached, returns the last
   * one.
   */
  take(blob: StoredBlob): CreateCall | undefined {
    const call = this.waiting.get(blob)?.shift() ?? this.lastTaken.get(blob);
    if (call) this.lastTaken.set(blob, call);
    return call;
  }

  /** Undoes `take`, so that the next attach gets the same calls in the same order. */
  putBack(calls: CreateCall[]): void {
    for (const call of calls.toReversed())
      this.waiting.get(call.blob)?.unshift({ ...call, attachFailed: true });
  }

  private warnOfSharedBlob(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.logger.warn(
      'BlobService.create() got equal bytes under two filenames, and returned one blob for both. attach() will use ' +
        'the names in the order of those calls. Call BlobService.upload() to keep each name with its file.',
    );
  }
}
