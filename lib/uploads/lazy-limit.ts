import pLimit, { type LimitFunction } from 'p-limit';

/** Runs at most `concurrency` tasks at once. Most forms have one file, so the first task runs without a limiter. */
export function lazyLimit(concurrency: number): <T>(task: () => Promise<T>) => Promise<T> {
  let count = 0;
  let others: LimitFunction | undefined;
  return (task) => (++count === 1 ? task() : (others ??= pLimit(concurrency - 1))(task));
}
