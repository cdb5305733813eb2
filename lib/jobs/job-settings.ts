import type { BlobQueue } from './blob-queue.js';

/** The module's options for jobs. Also their injection token. */
export abstract class JobSettings {
  abstract readonly queue: BlobQueue;
}
