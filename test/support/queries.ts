import { jest } from '@jest/globals';
import pg from 'pg';

/** The SQL that all connections of this process run during `work`. */
export async function queriesOf(work: () => Promise<unknown>): Promise<string[]> {
  const spy = jest.spyOn(pg.Client.prototype, 'query');
  try {
    await work();
    return spy.mock.calls.map(([query]: any[]) => query.text ?? query);
  } finally {
    spy.mockRestore();
  }
}
