import type { Limits } from '../common/limits.js';
import type { BlobQueue } from './blob-queue.js';

/** The module's options for jobs. The class is also their injection token. */
export abstract class JobSettings {
  abstract readonly queue: BlobQueue;
  abstract readonly limits: Pick<Limits, 'transcodeConcurrency' | 'transcodeTimeout'>;
}
