import { Ledger } from '../services/proof/ledger.ts';
import { Tally } from '../services/proof/tally.ts';
import type { Worker } from '../services/proof/worker.ts';
import type { Picture } from './pictures.ts';

/** The URLs that a worker issued for an attachment. */
export interface Link {
  entry: string;
  issuer: Worker;
  url: string;
  variantUrl?: string;
  picture?: Picture;
}

/** Also notes the issued URLs, the upkeep, and what the two releases have shared. */
export class SoakLedger extends Ledger {
  /** By post. */
  readonly links = new Map<number, Link[]>();
  /** The worker that last changed each post. */
  readonly lastWriters = new Map<number, Worker>();
  /** The worker that first attached each blob of this round. */
  readonly firstUsers = new Map<string, Worker>();
  readonly shared = new Tally();
  readonly events = new Tally();

  /** Counts `thing` if it went from one release to the other. */
  share(thing: string, from: Worker | undefined, to: Worker) {
    if (!from || from.settings.release === to.settings.release) return;
    this.shared.add(`${thing}, ${from.settings.release ? 'old to new' : 'new to old'}`);
  }
}
