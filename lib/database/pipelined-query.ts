import pg from 'pg';
import type { Parameter } from './sql.js';

export interface Statement {
  text: string;
  values: Parameter[];
  /** Prepares the statement under this name. */
  name?: string;
  /** Milliseconds after which `pg` stops waiting for the answer. */
  query_timeout?: number;
}

/** What `pg` resolves to. It is a list if several statements were sent together. */
export type Results = pg.QueryResult | pg.QueryResult[];

/**
 * Sends `setup` and the statement in one round trip. PostgreSQL runs both in one implicit transaction, so local
 * settings apply from the statement's parsing to its commit, and never reach another client of a pooler.
 * `setup` must return no rows.
 */
export function queryAfter(pool: pg.Pool, setup: string, statement: Statement): Promise<Results> {
  const config = { ...statement, queryMode: 'extended' };
  const query = new pg.Query(config);
  const submitStatement = query.submit.bind(query);
  const submit = (connection: pg.Connection): void => {
    connection.stream.cork();
    try {
      connection.parse({ name: '', text: setup, types: [] }, true);
      connection.bind({}, true);
      connection.execute({}, true);
      submitStatement(connection);
    } finally {
      connection.stream.uncork();
    }
  };
  Object.assign(query, { submit, query_timeout: statement.query_timeout });
  // After an error, `pg` may wrongly treat the statement as prepared. That is harmless: the pool closes the connection.
  return pool.query(query as unknown as pg.QueryConfig);
}
