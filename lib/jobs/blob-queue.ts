import type { Transform } from '../transforms/transform.js';

/** Plain JSON. A job may run twice, and one that is lost is made up by the next sweep. */
export type BlobJob =
  | { kind: 'purge'; blobIds: string[] }
  | { kind: 'analyze'; blobId: string }
  | { kind: 'variant'; blobId: string; transform: Transform }
  | { kind: 'mirror'; storage: string; key: string };

/** Carries background work. */
export interface BlobQueue {
  /** Called once, before any job is enqueued. A job whose `run` rejects should be tried again. */
  start(run: (job: BlobJob) => Promise<void>): Promise<void> | void;
  /** Resolves when the job is accepted, not when it is done. */
  enqueue(job: BlobJob): Promise<void> | void;
  /** Called when the app closes. Resolves when no job is running any more. */
  stop(): Promise<void> | void;
}
