import { setImmediate } from 'node:timers/promises';
import { refusalOf } from './database-errors.js';
import type { Sql } from './sql.js';

const MAX_ITEMS = 100;

/**
 * Combines the calls of one turn of the event loop into one statement, so they share a round trip and a commit. Nothing
 * is cached: the statement starts after the last call. `run` must return one result for each item.
 */
export function batched<Item, Result>(
  run: (sql: Sql, items: Item[]) => Promise<Result[]>,
): (sql: Sql, item: Item) => Promise<Result> {
  const gathering = new WeakMap<Sql, { items: Item[]; results: Promise<Result[]> }>();

  return async (sql, item) => {
    let batch = gathering.get(sql);
    if (!batch || batch.items.length === MAX_ITEMS) {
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
      // A refused statement has changed nothing. Retry each item alone, so that one bad item does not fail the others.
      if (batch.items.length === 1 || !refusalOf(error)) throw error;
      return (await run(sql, [item]))[0] as Result;
    }
  };
}
