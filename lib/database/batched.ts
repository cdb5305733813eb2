import { setImmediate } from 'node:timers/promises';
import { refusalOf } from './database-errors.js';
import type { Sql } from './sql.js';

const MOST_ITEMS = 100;

/**
 * Lets the calls of one turn of the event loop share a statement, and so a round trip and a commit.
 * Nothing is cached: the statement starts after the last of them was made. `run` gives a result for each item.
 */
export function batched<Item, Result>(
  run: (sql: Sql, items: Item[]) => Promise<Result[]>,
): (sql: Sql, item: Item) => Promise<Result> {
  const gathering = new WeakMap<Sql, { items: Item[]; results: Promise<Result[]> }>();

  return async (sql, item) => {
    let batch = gathering.get(sql);
    if (!batch || batch.items.length === MOST_ITEMS) {
      const items: Item[] = [];
      const results = setImmediate().then(() => {
        gathering.delete(sql);
        return run(sql, items);
      });
      gathering.set(sql, (batch = { items, results }));
    }
    const index = batch.items.push(item) - 1;
    try {
      return (await batch.results)[index] as Result;
    } catch (error) {
      // A refused statement has changed nothing, and what one item caused must not fail the others.
      if (batch.items.length === 1 || !refusalOf(error)) throw error;
      return (await run(sql, [item]))[0] as Result;
    }
  };
}
