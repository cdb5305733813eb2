export const BATCH_SIZE = 500;

export async function* inBatches<T>(items: Iterable<T> | AsyncIterable<T>): AsyncGenerator<T[]> {
  let batch: T[] = [];
  for await (const item of items) {
    if (batch.push(item) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** Some rows out of the `scanned` ones. */
export interface Page<Row> {
  rows: Row[];
  scanned: number;
}
