import type { EntityManager, EventSubscriber, TransactionEventArgs } from '@mikro-orm/core';

/** Knows which transaction a savepoint is in, and which transactions are over. */
export class TransactionNesting implements EventSubscriber {
  private readonly enclosingOfNext = new WeakMap<EntityManager, object | undefined>();
  private readonly enclosing = new WeakMap<object, object | undefined>();
  private readonly ended = new WeakSet<object>();

  enclosingOf(transaction: object): object | undefined {
    // MikroORM 6 has no events for savepoints, but knex knows.
    return (
      this.enclosing.get(transaction) ?? (transaction as { parentTransaction?: object }).parentTransaction
    );
  }

  /** Whether the outermost transaction around it has ended. */
  isOver(transaction: object): boolean {
    const outer = this.enclosingOf(transaction);
    return outer ? this.isOver(outer) : this.ended.has(transaction);
  }

  beforeTransactionStart({ em, transaction }: TransactionEventArgs): void {
    this.enclosingOfNext.set(em, transaction as object | undefined);
  }

  afterTransactionStart({ em, transaction }: TransactionEventArgs): void {
    this.enclosing.set(transaction as object, this.enclosingOfNext.get(em));
  }

  afterTransactionCommit({ transaction }: TransactionEventArgs): void {
    this.ended.add(transaction as object);
  }

  afterTransactionRollback({ transaction }: TransactionEventArgs): void {
    this.ended.add(transaction as object);
  }
}
