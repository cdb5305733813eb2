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
  /** Commits by itself, whatever transaction the caller is in. */
  readonly pool: ConnectionPool;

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

  /** For rows that the caller must see: the pool, unless the caller's transaction reads from a snapshot. */
  async visibleToCaller(): Promise<Sql> {
    const em = this.orm.nesting.usable(this.orm.ambientEm());
    if (!em || !runningTransaction(em)) return this.pool;
    const sql = this.of(em);
    const [row] = await sql.query<{ level: string }>(
      "select current_setting('transaction_isolation') as level",
    );
    return row?.level.startsWith('read ') ? this.pool : sql;
  }
}
