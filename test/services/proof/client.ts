import { hash, randomInt, randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect } from '@jest/globals';
import type { Answer, Worker } from './worker.js';

/** The filename and SHA-256 of each attachment. */
export interface PostState {
  cover: string[];
  files: string[];
}

/** Few, so that clients keep meeting on the same blobs; the last is spooled to disk. */
const SIZES = [10, 20, 30, 100, 200, 300, 1000, 2000, 3000, 10_000, 20_000, 300_000];

/** The scopes of a round, with their quotas. Neither has room for all sizes at once. */
export const quotasOf = (round: number) => ({ [`small ${round}`]: 30_000, [`large ${round}`]: 330_000 });

export const pick = <T>(items: readonly T[]) => items[randomInt(items.length)];

export const isRefusal = (error: string) => error.startsWith('quota_exceeded');

/** What all clients share: the workers, and what they have acknowledged. */
export class Ledger {
  readonly posts = new Map<number, PostState>();
  /** The scope of each post. */
  readonly scopes = new Map<number, string | undefined>();
  readonly errors = new Map<string, number>();
  acknowledged = 0;
  stopped = false;

  constructor(readonly workers: Worker[]) {}

  async send(operation: string, parameters: object): Promise<Answer> {
    const answer = await pick(this.workers).call(operation, parameters);
    if (answer.error === undefined) return answer;
    const kind = answer.error.replace(/[\da-f-]{36}/g, '<id>');
    this.errors.set(kind, (this.errors.get(kind) ?? 0) + 1);
    if (!isRefusal(answer.error)) await setTimeout(20);
    return answer;
  }
}

/** Changes one post at random, through any worker, and checks that it holds what was acknowledged. */
export class Client {
  private readonly scope: string | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly id: number,
    /** Clients of one round share their contents. */
    private readonly round: number,
  ) {
    // A third of the clients have no scope.
    this.scope = Object.keys(quotasOf(round)).at(id % 3);
    ledger.scopes.set(id, this.scope);
    ledger.posts.set(id, { cover: [], files: [] });
  }

  async act() {
    const { ledger, id } = this;
    const before = ledger.posts.get(id)!;
    const { operation, parameters, after } = this.choose(before);
    const { result, error } = await ledger.send(operation, { id, ...parameters });
    if (error === undefined) {
      ledger.acknowledged++;
      ledger.posts.set(id, after);
      // A sweep would correct a wrong usage, and so hide it from the later checks.
      if (operation === 'sweep') expect(result.recountedScopes).toBe(0);
      if (randomInt(5) === 0) expect(await this.read()).toEqual(after);
      if (randomInt(5) === 0) await this.checkQuota();
    } else if (isRefusal(error)) {
      expect(await this.read()).toEqual(before);
    } else {
      // Without an answer it may have happened or not, but not by half.
      const found = await this.read();
      expect([before, after]).toContainEqual(found);
      ledger.posts.set(id, found);
    }
  }

  private async checkQuota() {
    const { scope } = this;
    if (scope === undefined) return;
    const { result, error } = await this.ledger.send('usage', { scope });
    if (error === undefined) expect(result.bytes).toBeLessThanOrEqual(quotasOf(this.round)[scope]);
  }

  private choose(before: PostState) {
    const file = {
      filename: `${randomUUID()}.txt`,
      fill: `round ${this.round} `,
      size: pick(SIZES),
      scope: this.scope,
    };
    const entry = `${file.filename} ${hash('sha256', Buffer.alloc(file.size, file.fill))}`;
    const slot = pick(['cover', 'files'] as const);
    const chance = randomInt(100);
    if (chance < 1) return { operation: 'sweep', parameters: {}, after: before };
    if (chance < 10) return { operation: 'upload', parameters: { file }, after: before };
    if (chance < 45 && before[slot].length > 0) {
      return {
        operation: pick(['purge', 'purgeLater']),
        parameters: { slot },
        after: { ...before, [slot]: [] },
      };
    }
    const kept = slot === 'files' ? before.files : [];
    return {
      operation: 'attach',
      parameters: { slot, file },
      after: { ...before, [slot]: [...kept, entry] },
    };
  }

  private async read(): Promise<PostState> {
    for (let tries = 1; ; tries++) {
      const { result, error } = await this.ledger.send('read', { id: this.id });
      if (error === undefined) return result;
      const isLost = /^(object_missing|not_found)/.test(error);
      if (isLost || tries === 1000 || this.ledger.stopped)
        throw new Error(`Post ${this.id} cannot be read. ${error}`);
    }
  }
}
