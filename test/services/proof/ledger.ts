import { setTimeout } from 'node:timers/promises';
import { Tally } from './tally.ts';
import { type Answer, KILLED, type Worker } from './worker.ts';

/** The filename and SHA-256 of each attachment. */
export interface PostState {
  cover: string[];
  files: string[];
}

/** What a caller is told when a process, the storage or the database fails. An HTTP answer does not name the cause. */
const CAUSED_BY_FAULTS = new RegExp(
  `${KILLED}|Injected|^storage_failed: Service Unavailable|^database_unavailable|^57P0|^08P01|^ECONN|^EPIPE|` +
    'Connection terminated|not queryable',
);
/** What a caller is told when the harsh sweep has taken an upload before its attach. */
const CAUSED_BY_SWEEP = /^blob_gone/;

export const isRefusal = (error: string) => error.startsWith('quota_exceeded');

/** What all clients share: the workers, and what they have acknowledged. */
export class Ledger {
  readonly workers: Worker[];
  readonly posts = new Map<number, PostState>();
  /** The scope of each post. */
  readonly scopes = new Map<number, string | undefined>();
  /** For each outcome, the operations that had it, by kind. */
  readonly outcomes = { done: new Tally(), refused: new Tally(), killed: new Tally(), failed: new Tally() };
  readonly errors = new Tally();
  /** The errors that no fault, sweep or quota explains. */
  readonly unexpectedErrors = new Tally();
  readonly checks = new Tally();
  acknowledged = 0;
  stopped = false;
  private readonly sweeps = { started: 0, ended: 0 };

  constructor(workers: Worker[]) {
    this.workers = workers;
  }

  /** Runs an operation, and notes how it ended. */
  async attempt(kind: string, operation: () => Promise<Answer>): Promise<Answer> {
    const { outcomes, sweeps } = this;
    const endedBefore = sweeps.ended;
    if (kind === 'sweep') sweeps.started++;
    const answer = await operation();
    if (kind === 'sweep') sweeps.ended++;
    const { error } = answer;
    if (error === undefined) {
      outcomes.done.add(kind);
    } else if (isRefusal(error)) {
      outcomes.refused.add(kind);
    } else {
      outcomes[error === KILLED ? 'killed' : 'failed'].add(kind);
      const wasSwept = sweeps.started > endedBefore && CAUSED_BY_SWEEP.test(error);
      const text = error.replace(/[\da-f-]{36}/g, '<id>').replace(/:\d{4,5}\b/g, ':<port>');
      if (wasSwept || CAUSED_BY_FAULTS.test(error)) this.errors.add(text);
      else this.unexpectedErrors.add(`${kind}: ${text}`);
      await setTimeout(20);
    }
    return answer;
  }
}
