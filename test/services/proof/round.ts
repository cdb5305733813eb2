import { setTimeout } from 'node:timers/promises';
import type { Client } from './client.ts';
import type { Ledger } from './ledger.ts';
import type { Random } from './random.ts';
import type { Worker } from './worker.ts';

/** A number of acknowledged operations, and what happens meanwhile. */
export class Round {
  /** The part of the round after which a worker is killed. */
  readonly killAt: number;
  private readonly ledger: Ledger;
  private readonly start: number;
  private readonly length: number;

  constructor(ledger: Ledger, length: number, random: Random) {
    this.ledger = ledger;
    this.start = ledger.acknowledged;
    this.length = length;
    this.killAt = 0.05 + random.fraction() / 4;
  }

  /** Waits until this part of the operations is acknowledged. Returns false if the run was stopped. */
  async reach(part: number) {
    while (this.isBefore(part)) await setTimeout(10);
    return !this.ledger.stopped;
  }

  /** Kills a worker in mid-work, and later restarts PostgreSQL. */
  async disturb(victim: Worker, restartDatabase?: () => Promise<void>) {
    await this.reach(this.killAt);
    while (!victim.isBusy && this.isBefore(1)) await setTimeout(1);
    if (!this.ledger.stopped) await victim.killAndRestart();
    if (await this.reach(this.killAt + 0.3)) await restartDatabase?.();
  }

  /** Lets the clients work to the end of the round. The first failure stops the run. */
  async run(clients: Client[], ...meanwhile: Promise<void>[]) {
    const work = async (client: Client) => {
      while (this.isBefore(1)) await client.act();
    };
    try {
      await Promise.all([...clients.map(work), ...meanwhile]);
    } catch (error) {
      this.ledger.stopped = true;
      throw error;
    }
  }

  private isBefore(part: number) {
    return !this.ledger.stopped && this.ledger.acknowledged < this.start + part * this.length;
  }
}
