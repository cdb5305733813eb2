import { promisify } from 'node:util';
import type { MikroORM } from '@mikro-orm/core';
import type { ClientBase, PoolConfig } from 'pg';

/** How the app opens a connection. */
interface AppConnection {
  /** Includes the TLS settings and any password function. */
  config: PoolConfig;
  /** Runs the app's hooks on a new connection. */
  setUp: (client: ClientBase) => Promise<void>;
  /** The app's Kysely dialect or instance hides its settings, so `config` has only MikroORM's own options. */
  isHidden?: true;
}

interface KnexClient {
  config: {
    connection: PoolConfig | (() => Promise<PoolConfig>);
    pool?: { afterCreate?: (client: ClientBase, done: (error: unknown) => void) => void };
  };
  /** Applies knex's option `searchPath`. */
  setSchemaSearchPath?(client: ClientBase): Promise<unknown>;
}

/** The methods through which MikroORM 7 and 6 expose their connection settings. */
interface DriverConnection {
  getNativeClient?(): Promise<{ options: PoolConfig }>;
  mapOptions?(overrides: unknown): PoolConfig;
  getKnex?(): { client: KnexClient };
  getConnectionOptions(): PoolConfig;
}

/** The part of Kysely's `DatabaseConnection` that a hook can use. */
interface KyselyConnection {
  executeQuery(query: { sql: string; parameters?: unknown[] }): Promise<{ rows: unknown[] }>;
}

export function appConnectionOf(orm: MikroORM): Promise<AppConnection> {
  const connection = orm.em.getConnection('write') as unknown as DriverConnection;
  return connection.getKnex ? fromKnex(connection.getKnex().client) : fromKysely(orm, connection);
}

async function fromKnex(knex: KnexClient): Promise<AppConnection> {
  const { connection, pool } = knex.config;
  const config =
    typeof connection === 'function'
      ? { ...(await connection()), password: async () => (await connection()).password as string }
      : copy(connection);
  return {
    config,
    async setUp(client) {
      await knex.setSchemaSearchPath?.(client);
      if (pool?.afterCreate) await promisify(pool.afterCreate)(client);
    },
  };
}

async function fromKysely(orm: MikroORM, connection: DriverConnection): Promise<AppConnection> {
  // There is no native client before 7.2, or when the app brings its own Kysely dialect.
  let config = (await connection.getNativeClient?.().catch(() => undefined))?.options;
  if (!config) {
    const given: unknown = orm.config.get('driverOptions');
    const driverOptions = (typeof given === 'function' ? (given as () => unknown)() : given) as object;
    if ('createDriver' in driverOptions || 'selectFrom' in driverOptions) {
      return { config: connection.getConnectionOptions(), setUp: () => Promise.resolve(), isHidden: true };
    }
    config = connection.mapOptions?.(driverOptions) ?? connection.getConnectionOptions();
  }
  const { onConnect } = config as { onConnect?: (client: ClientBase) => unknown };
  const { onCreateConnection } = orm.config.getAll() as {
    onCreateConnection?: (connection: KyselyConnection) => unknown;
  };
  return {
    config: copy(config),
    async setUp(client) {
      await onConnect?.(client);
      await onCreateConnection?.({ executeQuery: ({ sql, parameters }) => client.query(sql, parameters) });
    },
  };
}

function copy(config: PoolConfig): PoolConfig {
  // pg and knex make the password non-enumerable, so a spread does not copy it.
  return { ...config, password: config.password };
}
