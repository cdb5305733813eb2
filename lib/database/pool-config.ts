import type { MikroORM } from '@mikro-orm/core';
import type { ClientConfig } from 'pg';

/** What MikroORM 7 and 6 offer of the settings they connect with. */
interface DriverConnection {
  getNativeClient?(): Promise<{ options: ClientConfig }>;
  mapOptions?(overrides: unknown): ClientConfig;
  getKnex?(): { client: { config: { connection: ClientConfig | (() => Promise<ClientConfig>) } } };
  getConnectionOptions(): ClientConfig;
}

/** The settings that MikroORM connects with, TLS and password callbacks included. */
export async function connectionConfigOf(orm: MikroORM): Promise<ClientConfig> {
  const connection = orm.em.getConnection('write') as unknown as DriverConnection;
  if (connection.getKnex) {
    const configured = connection.getKnex().client.config.connection;
    if (typeof configured !== 'function') return copy(configured);
    return { ...copy(await configured()), password: async () => (await configured()).password as string };
  }
  // There is no native client before 7.2, or when the app brings its own Kysely dialect.
  const pool = await connection.getNativeClient?.().catch(() => undefined);
  return copy(
    pool?.options ??
      connection.mapOptions?.(orm.config.get('driverOptions')) ??
      connection.getConnectionOptions(),
  );
}

function copy(config: ClientConfig): ClientConfig {
  // pg and knex hide the password from spreading.
  return { ...config, password: config.password };
}
