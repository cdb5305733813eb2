/** A set that forgets each key after some time. It needs no timer. */
export class RecentKeys {
  private readonly addedAt = new Map<string, number>();

  constructor(private readonly lifetimeMs: number) {}

  /** Returns false if the set has the key already. */
  add(key: string): boolean {
    const now = performance.now();
    // A map keeps its order, so the oldest keys come first.
    for (const [oldKey, time] of this.addedAt) {
      if (now - time < this.lifetimeMs) break;
      this.addedAt.delete(oldKey);
    }
    if (this.addedAt.has(key)) return false;
    this.addedAt.set(key, now);
    return true;
  }

  delete(key: string): void {
    this.addedAt.delete(key);
  }
}
