import { AsyncLocalStorage } from 'node:async_hooks';
import { hash } from 'node:crypto';
import type pg from 'pg';
import { Connections } from './connections.js';
import { explainPoolError, refusalOf } from './database-errors.js';
import { LOCK_TIMEOUT, localSettingsSql, type SessionSettings, MIN_LOCK_TIMEOUT } from './local-settings.js';
import type { Orm } from './orm.js';
import type { Results, Statement } from './pipelined-query.js';
import type { Parameter, Sql, Tables } from './sql.js';

/** Limits the statements of a request, in case PostgreSQL or the network stops answering. Upkeep has no such limit. */
const ANSWER_TIMEOUT_MS = 60_000;
/** The errors that a transaction pooler such as PgBouncer causes when it does not track prepared statements. */
const PREPARED_STATEMENT_ERRORS = ['26000', '42P05'];

/** A transaction on the module's pool. */
export interface PoolTransaction extends Sql {
  /** Rejects, and closes the connection, unless PostgreSQL answers in time. */
  ping(timeoutMs: number): Promise<void>;
}

/**
 * The module's own connections. With MikroORM's connections, the app would deadlock once all of them were in
 * transactions that each wait for a blob. Joining those transactions would make uploads of the same bytes wait for each
 * other. Every statement has a lock timeout.
 */
export class ConnectionPool implements Sql {
  /** Set by the start-up check. */
  session: SessionSettings = {};
  private readonly connections: Connections;
  private readonly statementNames = new Map<string, string>();
  private readonly noWaiting = new AsyncLocalStorage<{ active: boolean }>();
  private canPrepare = true;

  constructor(
    private readonly orm: Orm,
    size: number,
    onConnectionLost?: (error: Error) => void,
  ) {
    this.connections = new Connections(orm, size, onConnectionLost);
  }

  get tables(): Tables {
    return this.orm.tables;
  }

  /** False inside {@link withoutWaiting}. */
  get waitsForLocks(): boolean {
    return this.noWaiting.getStore()?.active !== true;
  }

  async query<Row>(text: string, values: Parameter[] = [], options?: { prepare: true }): Promise<Row[]> {
    const name = options?.prepare && this.canPrepare ? this.nameOf(text) : undefined;
    try {
      return await this.runAlone<Row>({ name, text, values, query_timeout: options && ANSWER_TIMEOUT_MS });
    } catch (error) {
      if (!name || !PREPARED_STATEMENT_ERRORS.includes(refusalOf(error) ?? '')) throw error;
      this.canPrepare = false;
      return this.query(text, values, options);
    }
  }

  /** `work` must not use the pool itself, or it could wait for the connection that it holds. */
  transaction<T>(work: (sql: PoolTransaction) => Promise<T>): Promise<T> {
    return this.inTransaction((client) => work(transactionOn(client, this.tables)), 'rollback');
  }

  /** Runs `work`. Its statements on this pool fail at once instead of waiting for a lock. */
  async withoutWaiting<T>(work: () => Promise<T>): Promise<T> {
    const scope = { active: true };
    try {
      return await this.noWaiting.run(scope, work);
    } finally {
      // Jobs that the work has queued inherit the scope.
      scope.active = false;
    }
  }

  /** A new pool of one connection, with the settings of this one. The caller closes it. */
  separate(onConnectionLost: (error: Error) => void): ConnectionPool {
    const pool = new ConnectionPool(this.orm, 1, onConnectionLost);
    pool.session = this.session;
    return pool;
  }

  close(): Promise<void> {
    return this.connections.close();
  }

  private runAlone<Row>(statement: Statement): Promise<Row[]> {
    const text = this.settingsSql();
    const answer = this.connections.pipeline({ text, name: statement.name && this.nameOf(text) }, statement);
    return answer
      ? rowsOf(answer)
      : this.inTransaction((client) => rowsOf(client.query(statement)), 'discard');
  }

  private inTransaction<T>(
    work: (client: pg.PoolClient) => Promise<T>,
    onError: 'rollback' | 'discard',
  ): Promise<T> {
    const begin = `begin isolation level read committed; ${this.settingsSql()}`;
    return this.connections.use(async (client, discard) => {
      try {
        await rowsOf(client.query(begin));
        const result = await work(client);
        await rowsOf(client.query('commit'));
        return result;
      } catch (error) {
        // After a statement that got no answer, a rollback would wait behind it.
        if (onError === 'discard') discard();
        else await client.query('rollback').catch(discard);
        throw error;
      }
    });
  }

  private settingsSql(): string {
    return localSettingsSql(this.waitsForLocks ? LOCK_TIMEOUT : MIN_LOCK_TIMEOUT, this.session);
  }

  private nameOf(text: string): string {
    let name = this.statementNames.get(text);
    if (!name) this.statementNames.set(text, (name = `activeblob_${hash('sha1', text)}`));
    return name;
  }
}

function transactionOn(client: pg.PoolClient, tables: Tables): PoolTransaction {
  return {
    tables,
    query: (text, values) => rowsOf(client.query(text, values)),
    async ping(timeoutMs) {
      const statement: Statement = { text: 'select', values: [], query_timeout: timeoutMs };
      try {
        await client.query(statement);
      } catch (error) {
        // The rollback would wait behind the unanswered statement.
        void (client as unknown as pg.Client).end();
        throw error;
      }
    },
  };
}

/** The rows of the last statement. */
async function rowsOf<Row>(answer: Promise<Results>): Promise<Row[]> {
  try {
    return [await answer].flat().at(-1)?.rows as Row[];
  } catch (error) {
    throw explainPoolError(error);
  }
}
