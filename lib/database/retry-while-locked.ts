import { setTimeout } from 'node:timers/promises';

const FIRST_PAUSE_MS = 5;
const MAX_PAUSE_MS = 200;

/**
 * Repeats `attempt` until it returns true, for about `timeoutMs`. Returns whether it succeeded. Unlike a lock wait in
 * PostgreSQL, this leaves the connection free for other work between the attempts.
 */
export async function retryWhileLocked(attempt: () => Promise<boolean>, timeoutMs = 1000): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  for (let pause = FIRST_PAUSE_MS; !(await attempt()); pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
    if (performance.now() >= deadline) return false;
    await setTimeout(pause);
  }
  return true;
}
