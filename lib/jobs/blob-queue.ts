import type { Transform } from '../transforms/transform.js';

/** A job is plain JSON. It may run twice. If a job is lost, the next sweep does its work. */
export type BlobJob =
  | { kind: 'purge'; blobIds: string[] }
  | { kind: 'analyze'; blobId: string }
  | { kind: 'variant'; blobId: string; transform: Transform }
  | { kind: 'mirror'; storage: string; key: string };

/** A queue for background jobs. */
export interface BlobQueue {
  /**
   * Called once, before any job is enqueued. A job whose `run` rejects should be tried again.
   * A `variant` job with the format `'mp4'` or `'m4a'` is slow. `transcodes` says how many of those this process runs
   * at once, and for how many seconds each may run.
   */
  start(
    run: (job: BlobJob) => Promise<void>,
    transcodes?: { concurrency: number; timeout: number },
  ): Promise<void> | void;
  /** Resolves when the job is accepted, not when it is done. */
  enqueue(job: BlobJob): Promise<void> | void;
  /** Called when the app closes. Resolves when no job is running any more. */
  stop(): Promise<void> | void;
}
