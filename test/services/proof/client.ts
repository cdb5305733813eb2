import assert from 'node:assert';
import { bytesOf, entryOf, type TestFile } from './files.ts';
import { isRefusal, type Ledger, type PostState } from './ledger.ts';
import { Random } from './random.ts';
import type { Answer } from './worker.ts';

export type Slot = keyof PostState;

/** An operation, and what the post must hold after it. */
export interface Step {
  kind: string;
  run(): Promise<Answer>;
  after: PostState;
}

export interface ClientSettings {
  /** The id of its post. */
  id: number;
  scope?: string;
  /** Clients of one round share their contents. */
  round: number;
  seed: string;
}

/** There are few sizes, so that clients often store the same blob. The largest is spooled to disk. */
export const SIZES = [10, 20, 30, 100, 200, 300, 1000, 2000, 3000, 10_000, 20_000, 300_000];

/** The scopes of a group of clients, with their quotas. Neither has room for all sizes at once. */
export const quotasOf = (group: number) => ({ [`small ${group}`]: 30_000, [`large ${group}`]: 330_000 });

/** Changes one post at random, through any worker, and checks that it holds what was acknowledged. */
export class Client {
  protected readonly ledger: Ledger;
  protected readonly settings: ClientSettings;
  protected readonly random: Random;
  /** How often a success is followed by a check. */
  protected checkRate = 0.2;
  private files = 0;

  constructor(ledger: Ledger, settings: ClientSettings) {
    const { id, scope, round, seed } = settings;
    this.ledger = ledger;
    this.settings = settings;
    this.random = new Random(seed, round, id);
    ledger.scopes.set(id, scope);
    if (!ledger.posts.has(id)) ledger.posts.set(id, { cover: [], files: [] });
  }

  async act() {
    const { ledger, random } = this;
    const { id } = this.settings;
    const before = ledger.posts.get(id)!;
    const step = this.choose(before);
    const { error } = await ledger.attempt(step.kind, () => step.run());
    if (error === undefined) {
      ledger.acknowledged++;
      ledger.posts.set(id, step.after);
      if (random.chance(this.checkRate)) await this.checkPost(step.kind, [step.after]);
      if (random.chance(this.checkRate)) await this.checkQuota();
    } else {
      // Without an answer it may have happened or not, but not by half.
      await this.checkPost(`${step.kind} (${error})`, isRefusal(error) ? [before] : [before, step.after]);
    }
  }

  protected choose(before: PostState): Step {
    const slot = this.random.pick(['cover', 'files'] as const);
    const kind = this.random.weighted({ sweep: 1, upload: 9, purge: before[slot].length && 35, attach: 55 });
    if (kind === 'sweep') return { kind, run: () => this.sweep(), after: before };
    if (kind === 'purge') return this.purge(before, slot);
    const file = this.newText(this.random.pick(SIZES));
    if (kind === 'upload') return this.step(kind, { file }, before);
    return this.step(kind, { slot, file }, withFile(before, slot, file));
  }

  /** A step that is one call of any worker. */
  protected step(kind: string, parameters: object, after: PostState): Step {
    return { kind, run: () => this.call(kind, parameters), after };
  }

  protected purge(before: PostState, slot: Slot) {
    return this.step(this.random.pick(['purge', 'purgeLater']), { slot }, { ...before, [slot]: [] });
  }

  protected async sweep(worker = this.anyWorker()) {
    const answer = await worker.call('sweep');
    // A sweep would correct a wrong usage, and so hide it from the later checks.
    assert.equal(
      answer.result?.recountedScopes ?? 0,
      0,
      'A sweep found that the usage of a scope was wrong.',
    );
    return answer;
  }

  protected newText(size: number): TestFile {
    return { filename: this.newFilename('txt'), fill: `${this.settings.round} round `, size };
  }

  protected newFilename(extension: string) {
    return `${this.settings.round}-${this.settings.id}-${this.files++}.${extension}`;
  }

  /** An earlier release has no scopes, so it serves only the clients that have none. */
  protected anyWorker() {
    const { scope } = this.settings;
    return this.random.pick(this.ledger.workers.filter(({ settings }) => !(scope && settings.release)));
  }

  protected call(operation: string, parameters: object = {}, worker = this.anyWorker()) {
    const { id, scope } = this.settings;
    return worker.call(operation, { id, scope, ...parameters });
  }

  private async checkPost(cause: string, allowed: PostState[]) {
    const { id } = this.settings;
    const found = await this.read();
    const text = (state: unknown) => JSON.stringify(state);
    assert(
      allowed.map(text).includes(text(found)),
      `After ${cause}, post ${id} holds ${text(found)} instead of ${allowed.map(text).join(' or ')}.`,
    );
    this.ledger.posts.set(id, found);
    this.ledger.checks.add('posts read back during the work');
  }

  private async checkQuota() {
    const { scope } = this.settings;
    if (scope === undefined) return;
    const { result, error } = await this.ledger.attempt('usage', () => this.call('usage'));
    if (error !== undefined) return;
    const quota = this.ledger.workers[0].settings.quotas[scope];
    assert(result.bytes <= quota, `Scope "${scope}" has ${result.bytes} bytes, but its quota is ${quota}.`);
    this.ledger.checks.add('quotas checked during the work');
  }

  private async read(): Promise<PostState> {
    for (let tries = 1; ; tries++) {
      const { result, error } = await this.ledger.attempt('read', () => this.call('read'));
      if (error === undefined) return result.state;
      const isLost = /^(object_missing|not_found)/.test(error);
      assert(!isLost && tries < 3000, `Post ${this.settings.id} cannot be read. ${error}`);
    }
  }
}

export function withFile(before: PostState, slot: Slot, file: TestFile): PostState {
  const kept = slot === 'files' ? before.files : [];
  return { ...before, [slot]: [...kept, entryOf(file.filename, bytesOf(file))] };
}
