import type { EntityManager } from '@mikro-orm/core';
import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../common/errors.js';
import { watchKnexSavepoint } from './knex-savepoint.js';
import { Orm } from './orm.js';

type Task = () => unknown;
type Tasks = Record<'commit' | 'rollback', Task[]>;

/** Runs work once a MikroORM transaction has ended. */
@Injectable()
export class Transactions {
  private readonly logger = new Logger('ActiveBlob');
  private readonly tasks = new WeakMap<object, Tasks>();
  private readonly committing = new WeakSet<object>();

  constructor(private readonly orm: Orm) {
    orm.subscribe({
      beforeTransactionCommit: (event) => void this.committing.add(event.transaction as object),
      afterTransactionCommit: (event) => this.committed(event.transaction as object),
      afterTransactionRollback: (event) => this.rolledBack(event.transaction as object),
    });
  }

  /** Runs `task` after the outermost commit, or at once if there is no transaction. A failure is logged, not thrown. */
  async afterCommit(transaction: object | undefined, task: Task): Promise<void> {
    if (transaction) this.tasksOf(transaction).commit.push(task);
    else await this.run([task]);
  }

  /** Runs `task` after this transaction, or one around it, rolls back. The task that was added last runs first. */
  afterRollback(transaction: object | undefined, task: Task): void {
    if (transaction) this.tasksOf(transaction).rollback.push(task);
  }

  /**
   * Like `afterRollback`, but not if a commit was tried first. A commit that lost its connection may still have
   * taken effect, so this is the only safe time to delete the bytes of a row that the transaction inserted.
   */
  afterCertainRollback(transaction: object | undefined, task: Task): void {
    const root = this.orm.nesting.runningRootOf(transaction);
    this.afterRollback(transaction, () => (root && !this.committing.has(root) ? task() : undefined));
  }

  /**
   * Runs `task` when the transaction holds no more locks: after its outermost commit or rollback, or at once if it has
   * already ended.
   */
  async afterEnd(transaction: object | undefined, task: Task): Promise<void> {
    const root = this.orm.nesting.runningRootOf(transaction);
    this.afterRollback(root, task);
    await this.afterCommit(root, task);
  }

  private async committed(transaction: object): Promise<void> {
    const outer = this.orm.nesting.enclosingOf(transaction);
    if (outer) this.handOver(transaction, outer);
    else await this.run(this.take(transaction).commit);
  }

  private rolledBack(transaction: object): Promise<void> {
    return this.run(this.take(transaction).rollback.reverse());
  }

  private handOver(savepoint: object, outer: object): void {
    const { commit, rollback } = this.take(savepoint);
    for (const task of commit) this.tasksOf(outer).commit.push(task);
    for (const task of rollback) this.tasksOf(outer).rollback.push(task);
  }

  private tasksOf(transaction: object): Tasks {
    let tasks = this.tasks.get(transaction);
    if (!tasks) {
      this.tasks.set(transaction, (tasks = { commit: [], rollback: [] }));
      watchKnexSavepoint(transaction, {
        released: (outer) => this.handOver(transaction, outer),
        rolledBack: () => this.rolledBack(transaction),
      });
    }
    return tasks;
  }

  private take(transaction: object): Tasks {
    const tasks = this.tasks.get(transaction) ?? { commit: [], rollback: [] };
    this.tasks.delete(transaction);
    return tasks;
  }

  private async run(tasks: Task[]): Promise<void> {
    for (const task of tasks) {
      try {
        await task();
      } catch (error) {
        this.logger.error(
          `Work after a transaction failed, and is left to the next sweep: ${messageOf(error)}`,
        );
      }
    }
  }
}

export function runningTransaction(em: EntityManager | undefined): object | undefined {
  return em?.getTransactionContext<object>();
}
