const LIFETIME_MS = 30_000;

/**
 * Keeps values up to a total size, and starts empty again every 30 seconds. A full cache takes no more values. If it
 * replaced old ones, traffic that never repeats would keep the garbage collector busy for nothing.
 */
export class BriefCache<Value> {
  private readonly values = new Map<string, Value>();
  private size = 0;
  private expiresAt = 0;

  constructor(private readonly maxSize: number) {}

  get(key: string): Value | undefined {
    if (performance.now() >= this.expiresAt) {
      this.values.clear();
      this.size = 0;
      this.expiresAt = performance.now() + LIFETIME_MS;
    }
    return this.values.get(key);
  }

  /** `size` is in the unit of `maxSize`. A value that is replaced or deleted counts until the cache starts again. */
  set(key: string, value: Value, size: number): void {
    if (this.size + size > this.maxSize) return;
    this.values.set(key, value);
    this.size += size;
  }

  delete(key: string): void {
    this.values.delete(key);
  }
}
