import type { EntityManager, EventSubscriber, TransactionEventArgs } from '@mikro-orm/core';

/** Tracks which transaction each savepoint belongs to, and which transactions have ended. */
export class TransactionNesting implements EventSubscriber {
  private readonly enclosingOfNext = new WeakMap<EntityManager, object | undefined>();
  private readonly enclosing = new WeakMap<object, object | undefined>();
  private readonly managers = new WeakMap<object, EntityManager>();
  private readonly ended = new WeakSet<object>();

  enclosingOf(transaction: object): object | undefined {
    // MikroORM 6 has no events for savepoints, but knex records their parent.
    return (
      this.enclosing.get(transaction) ?? (transaction as { parentTransaction?: object }).parentTransaction
    );
  }

  /** Returns the outermost transaction, which may be this one, or `undefined` if it has ended. */
  runningRootOf(transaction: object | undefined): object | undefined {
    if (!transaction) return undefined;
    const outer = this.enclosingOf(transaction);
    if (outer) return this.runningRootOf(outer);
    return this.isOver(transaction) ? undefined : transaction;
  }

  /**
   * Returns `em` if it can still be used, and otherwise the manager of an enclosing transaction that is still running.
   * The fork that `em.transactional` creates keeps its transaction after it has ended, and records and callbacks may
   * still refer to that fork.
   */
  usable(em: EntityManager | undefined): EntityManager | undefined {
    const transaction = em?.getTransactionContext<object>();
    if (!transaction || !this.isOver(transaction)) return em;
    for (let outer = this.enclosingOf(transaction); outer; outer = this.enclosingOf(outer)) {
      if (!this.isOver(outer) && this.managers.has(outer)) return this.managers.get(outer);
    }
    return undefined;
  }

  beforeTransactionStart({ em, transaction }: TransactionEventArgs): void {
    this.enclosingOfNext.set(em, transaction as object | undefined);
  }

  afterTransactionStart({ em, transaction }: TransactionEventArgs): void {
    this.enclosing.set(transaction as object, this.enclosingOfNext.get(em));
    this.managers.set(transaction as object, em);
  }

  afterTransactionCommit({ transaction }: TransactionEventArgs): void {
    this.ended.add(transaction as object);
  }

  afterTransactionRollback({ transaction }: TransactionEventArgs): void {
    this.ended.add(transaction as object);
  }

  private isOver(transaction: object): boolean {
    // MikroORM 6 has no events for savepoints, so knex is asked too.
    const isCompleted = (transaction as { isCompleted?: () => boolean }).isCompleted?.() ?? false;
    const outer = this.enclosingOf(transaction);
    return isCompleted || this.ended.has(transaction) || (outer !== undefined && this.isOver(outer));
  }
}
