export const BATCH_SIZE = 500;

export async function* inBatches<T>(
  items: Iterable<T> | AsyncIterable<T>,
  size = BATCH_SIZE,
): AsyncGenerator<T[]> {
  let batch: T[] = [];
  for await (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** The rows that matched, out of `scanned` rows that were read. */
export interface Page<Row> {
  rows: Row[];
  scanned: number;
}
