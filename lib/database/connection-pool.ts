import { hash } from 'node:crypto';
import { Logger } from '@nestjs/common';
import pg from 'pg';
import { explainPoolError, refusalOf } from './database-errors.js';
import type { Orm } from './orm.js';
import { connectionConfigOf } from './pool-config.js';
import type { Parameter, Sql, Tables } from './sql.js';

const CONNECT_TIMEOUT_MS = 30_000;
/** What a transaction pooler such as PgBouncer causes when it does not track prepared statements. */
const PREPARED_STATEMENT_FAULTS = ['26000', '42P05'];

/**
 * Connections of the module's own. Borrowing MikroORM's would deadlock once all of them sit in transactions
 * that each wait for a blob, and joining those transactions would make equal uploads wait for each other.
 */
export class ConnectionPool implements Sql {
  private readonly logger = new Logger('ActiveBlob');
  private readonly statementNames = new Map<string, string>();
  private canPrepare = true;
  private opened?: Promise<pg.Pool>;

  constructor(
    private readonly orm: Orm,
    private readonly size: number,
  ) {}

  get tables(): Tables {
    return this.orm.tables;
  }

  async query<Row>(text: string, values: Parameter[] = [], options?: { prepare: true }): Promise<Row[]> {
    const name = options?.prepare && this.canPrepare ? this.nameOf(text) : undefined;
    try {
      return await run<Row>(await this.open(), { name, text, values });
    } catch (error) {
      if (!name || !PREPARED_STATEMENT_FAULTS.includes(refusalOf(error) ?? '')) throw error;
      this.canPrepare = false;
      return this.query(text, values);
    }
  }

  /** `work` must not use the pool itself, or it could wait for the connection that it holds. */
  async transaction<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    const client = await (await this.open()).connect().catch((error: unknown) => {
      throw explainPoolError(error);
    });
    const sql: Sql = { tables: this.tables, query: (text, values = []) => run(client, { text, values }) };
    let broken = false;
    try {
      await sql.query('begin isolation level read committed');
      const result = await work(sql);
      await sql.query('commit');
      return result;
    } catch (error) {
      await sql.query('rollback').catch(() => (broken = true));
      throw error;
    } finally {
      client.release(broken);
    }
  }

  async close(): Promise<void> {
    const pool = await this.opened?.catch(() => undefined);
    if (pool && !pool.ending) await pool.end();
  }

  private open(): Promise<pg.Pool> {
    return (this.opened ??= this.create().catch((error: unknown) => {
      this.opened = undefined;
      throw error;
    }));
  }

  private async create(): Promise<pg.Pool> {
    const pool = new pg.Pool({
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      ...(await connectionConfigOf(this.orm.instance)),
      types: undefined,
      min: 0,
      max: this.size,
      allowExitOnIdle: true,
    });
    // Without these listeners, a restart of PostgreSQL would end the process.
    pool.on('error', (error) => {
      this.logger.warn(`An idle PostgreSQL connection was lost: ${error.message}`);
    });
    pool.on('connect', (client) => client.on('error', () => undefined));
    return pool;
  }

  private nameOf(text: string): string {
    let name = this.statementNames.get(text);
    if (!name) this.statementNames.set(text, (name = `activeblob_${hash('sha1', text)}`));
    return name;
  }
}

async function run<Row>(client: pg.Pool | pg.PoolClient, query: pg.QueryConfig<Parameter[]>): Promise<Row[]> {
  try {
    return (await client.query(query)).rows as Row[];
  } catch (error) {
    throw explainPoolError(error);
  }
}
