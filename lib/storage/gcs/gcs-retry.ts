import { setTimeout as sleep } from 'node:timers/promises';
import { ActiveBlobError } from '../../common/errors.js';

const PAUSES_MS = [200, 1000];

/** The HTTP status of an SDK error, which keeps it under one of two names. */
export function statusOf(error: unknown): number | undefined {
  const { code, status } = Object(error) as { code?: unknown; status?: unknown };
  return [code, status].find((value): value is number => typeof value === 'number' && value >= 100);
}

/** Retries a call after a network error, 408, 429 or 5xx. Every call of the adapter is safe to repeat. */
export async function retrying<T>(signal: AbortSignal, call: () => Promise<T>): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      const status = statusOf(error) ?? 503;
      if (error instanceof ActiveBlobError || (status < 500 && status !== 408 && status !== 429)) throw error;
      await sleep(pause * (0.5 + Math.random()), undefined, { signal });
    }
  }
  return call();
}
