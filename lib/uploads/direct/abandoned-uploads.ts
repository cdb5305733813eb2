import { Injectable } from '@nestjs/common';

/** Removes direct and resumable uploads that were never used. */
@Injectable()
export class AbandonedUploads {
  /** `olderThan` is in seconds. Resolves to how many uploads went, or would go. */
  sweep(_options: { olderThan: number; dryRun: boolean }): Promise<number> {
    return Promise.resolve(0); // Placeholder
  }
}
