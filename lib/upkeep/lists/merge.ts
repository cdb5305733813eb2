export type Lines = AsyncIterable<string> | Iterable<string>;

/** Merges sorted sources into one sorted stream. */
export function merge(sources: Lines[]): Lines {
  if (sources.length <= 1) return sources[0] ?? [];
  const half = sources.length >> 1;
  return mergeTwo(merge(sources.slice(0, half)), merge(sources.slice(half)));
}

/** Tells whether a sorted source has a line. The lines must be asked for in ascending order, one at a time. */
export function lookUpIn(source: Lines): (line: string) => Promise<boolean> {
  const lines = iteratorOf(source);
  let current: IteratorResult<string> | undefined;
  return async (line) => {
    while (!current || (!current.done && current.value < line)) current = await lines.next();
    return current.value === line;
  };
}

async function* mergeTwo(left: Lines, right: Lines): AsyncGenerator<string> {
  const others = iteratorOf(right);
  let other = await others.next();
  for await (const line of left) {
    for (; !other.done && other.value < line; other = await others.next()) yield other.value;
    yield line;
  }
  for (; !other.done; other = await others.next()) yield other.value;
}

function iteratorOf(lines: Lines): AsyncIterator<string> | Iterator<string> {
  return Symbol.asyncIterator in lines ? lines[Symbol.asyncIterator]() : lines[Symbol.iterator]();
}
