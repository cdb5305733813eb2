import type { EntityManager } from '@mikro-orm/core';
import { explainMissingTable } from './database-errors.js';
import type { Parameter, Sql, Tables } from './sql.js';

/** Statements on MikroORM's connection, inside `transaction` if there is one. They show in its query log. */
export function ormSql(em: EntityManager, transaction: object | undefined, tables: Tables): Sql {
  return {
    tables,
    ormTransaction: transaction,
    async query<Row>(text: string, parameters: Parameter[] = []): Promise<Row[]> {
      const values: unknown[] = [];
      const positional = text.replace(/\$(\d+)/g, (_, number: string) => {
        values.push(toLiteral(parameters[Number(number) - 1]));
        return '?';
      });
      try {
        return (await em.getConnection('write').execute(positional, values, 'all', transaction)) as Row[];
      } catch (error) {
        throw explainMissingTable(error);
      }
    },
  };
}

/** MikroORM would spread a list into `a, b, c`; PostgreSQL's array syntax keeps it one value. */
function toLiteral(value: Parameter | undefined): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return `{${value.map((item) => `"${item.replace(/["\\]/g, '\\$&')}"`).join(',')}}`;
}
