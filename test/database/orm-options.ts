import { PostgreSqlConnection } from '@mikro-orm/postgresql';
import type pg from 'pg';

/** MikroORM 6 connects through knex, and 7 through Kysely. */
const usesKnex = 'getKnex' in PostgreSqlConnection.prototype;

/** MikroORM's options that pass these on to `pg`. */
export function withPgOptions(options: pg.PoolConfig) {
  return { driverOptions: usesKnex ? { connection: options } : options };
}

/** By default `pg` closes a connection after 10 idle seconds, which would hide one that was left open. */
export const NO_IDLE_TIMEOUT = { idleTimeoutMillis: 0 };

/** MikroORM's options that run `sql` on each new connection. */
export function withHook(sql: string) {
  const afterCreate = (client: pg.Client, done: (error: unknown, client: pg.Client) => void) =>
    client.query(sql, (error) => done(error, client));
  return usesKnex ? { pool: { afterCreate } } : { onCreateConnection: kyselyHook(sql) };
}

/** MikroORM's options that set the search path without a hook. */
export function withSearchPath(schema: string) {
  return usesKnex
    ? { driverOptions: { searchPath: [schema] } }
    : withPgOptions({ options: `-c search_path=${schema}` });
}

export function kyselyHook(sql: string) {
  return async (connection: any) => {
    await connection.executeQuery({ sql, parameters: [] });
  };
}
