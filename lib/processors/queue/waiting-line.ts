import type { Caller } from './caller.js';

/** First come, first served within each kind of caller. The kinds take turns. */
export class WaitingLine<T extends { kind: Caller['kind'] }> {
  private readonly byKind = { upload: new Set<T>(), request: new Set<T>(), background: new Set<T>() };
  private turns: Caller['kind'][] = ['upload', 'request', 'background'];

  get next(): T | undefined {
    const kind = this.turns.find((candidate) => this.count(candidate) > 0);
    return kind && this.byKind[kind].values().next().value;
  }

  count(kind: Caller['kind']): number {
    return this.byKind[kind].size;
  }

  add(waiter: T): void {
    this.byKind[waiter.kind].add(waiter);
  }

  delete(waiter: T): void {
    this.byKind[waiter.kind].delete(waiter);
  }

  /** Removes the waiter, and sends its kind to the back. */
  serve(waiter: T): void {
    this.delete(waiter);
    this.turns = [...this.turns.filter((kind) => kind !== waiter.kind), waiter.kind];
  }
}
