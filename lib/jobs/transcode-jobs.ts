import { DEFAULT_LIMITS } from '../common/limits.js';
import { isTranscode } from '../transforms/transform.js';
import type { BlobJob } from './blob-queue.js';

export const DEFAULT_TRANSCODES = {
  concurrency: DEFAULT_LIMITS.transcodeConcurrency,
  timeout: DEFAULT_LIMITS.transcodeTimeout,
};

/** Such a job can take many minutes. The queues keep these jobs apart, so that no other job waits behind one. */
export function isTranscodeJob(job: BlobJob): boolean {
  return job.kind === 'variant' && isTranscode(job.transform);
}

/** Workers of release 1.0.0, which cannot transcode, do not know this queue. */
export function transcodeQueueName(name: string): string {
  return `${name}-transcode`;
}
