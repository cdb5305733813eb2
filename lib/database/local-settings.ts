import pg from 'pg';

/** The role and the search path that the pool takes from the app's connections. */
export interface SessionSettings {
  role?: string;
  search_path?: string;
}

/** If the app has set a lock timeout for its connections, that timeout is used. */
export const LOCK_TIMEOUT = `coalesce(nullif(current_setting('lock_timeout'), '0'), '5s')`;
/** Long enough for PostgreSQL's own brief locks, such as the one that extends a table. */
export const MIN_LOCK_TIMEOUT = `'50ms'`;

/**
 * Builds a statement that returns no rows and applies the settings until the transaction ends. They must be local,
 * because PgBouncer refuses them as start-up parameters, and would pass session settings on to other clients.
 */
export function localSettingsSql(lockTimeout: string, session: SessionSettings): string {
  const calls = [`set_config('lock_timeout', ${lockTimeout}, true)`];
  for (const name of ['role', 'search_path'] as const) {
    const value = session[name];
    if (value !== undefined) calls.push(`set_config('${name}', ${pg.escapeLiteral(value)}, true)`);
  }
  return `select where ${calls.join(' || ')} is null`;
}
