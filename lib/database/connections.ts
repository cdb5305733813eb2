import { Logger } from '@nestjs/common';
import pg from 'pg';
import { explainPoolError } from './database-errors.js';
import type { Orm } from './orm.js';
import { queryAfter, type Results, type Setup, type Statement } from './pipelined-query.js';
import { appConnectionOf } from './pool-config.js';

const CONNECT_TIMEOUT_MS = 30_000;
const KEEP_ALIVE_MS = 30_000;

/** Opens connections with the app's own settings and hooks, lends them out, and closes them. */
export class Connections {
  private readonly logger = new Logger('ActiveBlob');
  private readonly running = new Set<Promise<unknown>>();
  private config?: Promise<pg.PoolConfig>;
  private pool?: pg.Pool;
  private closed = false;
  private canPipeline = false;

  constructor(
    private readonly orm: Orm,
    private readonly size: number,
    private readonly onLost: (error: Error) => void = () => undefined,
  ) {}

  /** Lends a connection to `work`. After a call of `discard`, the connection is closed and not used again. */
  use<T>(work: (client: pg.PoolClient, discard: () => void) => Promise<T>): Promise<T> {
    return this.track(this.lend(work));
  }

  /**
   * Runs `setup` and the statement in one round trip. Returns `undefined` if that is not possible: before the first
   * connection, if the app uses its own client class, or if the default isolation level is not read committed.
   */
  pipeline(setup: Setup, statement: Statement): Promise<Results> | undefined {
    if (!this.pool || !this.canPipeline || this.closed) return undefined;
    return this.track(queryAfter(this.pool, setup, statement));
  }

  /**
   * Closes the pool. Nest does not wait for a request whose client has disconnected, and that request may still have an
   * upload to undo. Each later statement therefore gets a connection that closes right after it.
   */
  async close(): Promise<void> {
    const { pool } = this;
    this.pool = undefined;
    this.closed = true;
    // A pool that is ending never answers the callers that are waiting for a connection.
    await Promise.allSettled(this.running);
    await pool?.end();
  }

  private async track<T>(working: Promise<T>): Promise<T> {
    this.running.add(working);
    try {
      return await working;
    } finally {
      this.running.delete(working);
    }
  }

  private async lend<T>(work: (client: pg.PoolClient, discard: () => void) => Promise<T>): Promise<T> {
    const client = await this.connect().catch((error: unknown) => {
      throw explainPoolError(error);
    });
    const loan = { discarded: false };
    try {
      return await work(client, () => (loan.discarded = true));
    } finally {
      client.release(loan.discarded || this.closed);
    }
  }

  private async connect(): Promise<pg.PoolClient> {
    const config = await (this.config ??= this.readConfig().catch((error: unknown) => {
      this.config = undefined;
      throw error;
    }));
    return (this.pool ??= this.createPool(config)).connect();
  }

  private async readConfig(): Promise<pg.PoolConfig> {
    const { config, setUp } = await appConnectionOf(this.orm.instance);
    const onConnect = async (client: pg.ClientBase): Promise<void> => {
      // Without a listener, a restart of PostgreSQL would end the process.
      client.on('error', this.onLost);
      await setUp(client);
      const { rows } = await client.query<{ level: string }>(
        `select current_setting('default_transaction_isolation') as level`,
      );
      this.canPipeline = client instanceof pg.Client && rows[0]?.level === 'read committed';
    };
    return {
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      ...config,
      types: undefined,
      pipeline: false,
      min: 0,
      max: this.size,
      allowExitOnIdle: true,
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it, though its type says void
      onConnect,
    };
  }

  private createPool(config: pg.PoolConfig): pg.Pool {
    return new pg.Pool(config).on('error', (error) => {
      // `pool.end()` resolves before its sockets have closed, so the server may still end one first.
      if (!this.closed) this.logger.warn(`An idle PostgreSQL connection was lost: ${error.message}`);
    });
  }
}
