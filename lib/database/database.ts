import type { EntityManager } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ConnectionPool } from './connection-pool.js';
import { DatabaseSettings } from './database-settings.js';
import { ormSql } from './orm-sql.js';
import { Orm } from './orm.js';
import type { Sql } from './sql.js';
import { runningTransaction } from './transactions.js';

/** Picks the connection that a statement runs on. */
@Injectable()
export class Database {
  /** Statements on the pool commit independently of the caller's transaction. */
  readonly pool: ConnectionPool;
  private readonly readsFromSnapshot = new WeakMap<object, boolean>();

  constructor(
    private readonly orm: Orm,
    settings: DatabaseSettings,
  ) {
    this.pool = new ConnectionPool(orm, settings.poolSize);
  }

  /** MikroORM's connection, inside the manager's transaction if it has one. */
  of(em: EntityManager, transaction = runningTransaction(em)): Sql {
    return ormSql(em, transaction, this.orm.tables);
  }

  /** Runs `work` in the manager's transaction, or in one of its own on MikroORM's connection. */
  inTransaction<T>(em: EntityManager, work: (sql: Sql) => Promise<T>): Promise<T> {
    if (runningTransaction(em)) return work(this.of(em));
    // Without the role and variables of MikroORM 7's session context, row security would hide the records.
    const sessionContext = (em as Partial<EntityManager>).getTransactionSessionContext?.();
    return em
      .getConnection('write')
      .transactional((transaction) => work(this.of(em, transaction as object)), { sessionContext });
  }

  /**
   * The connection for rows that the caller must see. It is the pool, unless the caller's transaction is at
   * repeatable read or serializable, where it cannot see what the pool commits.
   */
  async visibleToCaller(): Promise<Sql> {
    const em = this.orm.nesting.usable(this.orm.ambientEm());
    const transaction = runningTransaction(em);
    if (!em || !transaction) return this.pool;
    const sql = this.of(em);
    // The level cannot change after a transaction's first query.
    if (!this.readsFromSnapshot.has(transaction)) {
      const [row] = await sql.query<{ level: string }>(
        "select current_setting('transaction_isolation') as level",
      );
      this.readsFromSnapshot.set(transaction, !row?.level.startsWith('read '));
    }
    return this.readsFromSnapshot.get(transaction) ? sql : this.pool;
  }

  /**
   * Returns a connection that can see the blob: the pool, unless the caller's open transaction has inserted the blob.
   */
  async seeingBlob(id: string): Promise<Sql> {
    if (!this.orm.ambientTransaction()) return this.pool;
    const rows = await this.pool.query(`select from ${this.orm.tables.blobs} where id = $1`, [id]);
    return rows.length > 0 ? this.pool : this.visibleToCaller();
  }
}
