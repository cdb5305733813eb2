import { createHash } from 'node:crypto';

/** Random choices that are the same for the same seed. */
export class Random {
  private readonly seed: string;
  private draws = 0;

  constructor(...seed: (string | number)[]) {
    this.seed = seed.join(' ');
  }

  /** From 0 up to, but not including, 1. */
  fraction() {
    return createHash('sha1').update(`${this.seed} ${this.draws++}`).digest().readUInt32BE() / 2 ** 32;
  }

  chance(probability: number) {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]) {
    return items[Math.floor(this.fraction() * items.length)];
  }

  /** One of the keys. Each value is the weight of its key. */
  weighted(weights: Record<string, number>) {
    let rest = this.fraction() * Object.values(weights).reduce((sum, weight) => sum + weight);
    return Object.keys(weights).find((key) => (rest -= weights[key]) < 0)!;
  }
}
