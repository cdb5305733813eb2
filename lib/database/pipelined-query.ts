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

/** A statement without parameters that returns no rows. */
export type Setup = Pick<Statement, 'text' | 'name'>;

/** What `pg` resolves to. It is a list if several statements were sent together. */
export type Results = pg.QueryResult | pg.QueryResult[];

/** The names of the setup statements that each connection has prepared. */
const preparedSetups = new WeakMap<pg.Connection, Set<string>>();

/**
 * Sends `setup` and the statement in one round trip. PostgreSQL runs both in one implicit transaction, so local
 * settings apply from the statement's parsing to its commit, and never reach another client of a pooler.
 */
export function queryAfter(pool: pg.Pool, setup: Setup, statement: Statement): Promise<Results> {
  const config = { ...statement, queryMode: 'extended' };
  const query = new pg.Query(config);
  const submitStatement = query.submit.bind(query);
  const submit = (connection: pg.Connection): void => {
    connection.stream.cork();
    try {
      submitSetup(connection, setup);
      submitStatement(connection);
    } finally {
      connection.stream.uncork();
    }
  };
  Object.assign(query, { submit, query_timeout: statement.query_timeout });
  // After an error, `pg` may wrongly treat the statement as prepared. That is harmless: the pool closes the connection.
  return pool.query(query as unknown as pg.QueryConfig);
}

function submitSetup(connection: pg.Connection, { text, name = '' }: Setup): void {
  const prepared = preparedSetups.get(connection) ?? new Set();
  if (!prepared.has(name)) connection.parse({ name, text, types: [] }, true);
  if (name) preparedSetups.set(connection, prepared.add(name));
  connection.bind({ statement: name }, true);
  connection.execute({}, true);
}
