import { setTimeout } from 'node:timers/promises';

/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Rejects with the signal's reason. With `ref: false`, the wait does not keep the process alive. */
export async function sleepUntil(
  time: number,
  options: { signal: AbortSignal; ref?: boolean },
): Promise<void> {
  while (Date.now() < time) {
    await setTimeout(Math.min(time - Date.now(), MAX_TIMER_MS), undefined, options).catch(() => undefined);
    options.signal.throwIfAborted();
  }
}
