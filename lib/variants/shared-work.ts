import { isBusy } from '../processors/decoder-errors.js';
import type { Caller } from '../processors/queue/caller.js';

interface Flight<T> {
  result: Promise<T>;
  allLeft: AbortController;
  waiting: number;
}

/**
 * Lets callers that ask for the same decode share one run. The run is cancelled only when all of them have
 * left.
 */
export class SharedWork<T> {
  private readonly flights = new Map<string, Flight<T>>();

  async run(key: string, caller: Caller, work: (caller: Caller) => Promise<T>): Promise<T> {
    const running = this.flights.get(key);
    const wasDropped = running?.allLeft.signal.aborted;
    const flight = running ?? this.start(key, caller, work);
    const leave = (): void => {
      if (--flight.waiting === 0) flight.allLeft.abort();
    };
    flight.waiting++;
    if (caller.left?.aborted) leave();
    caller.left?.addEventListener('abort', leave);
    try {
      return await flight.result;
    } catch (error) {
      // Try again if the shared run was refused because of its other callers: they had left, or they were
      // requests, which may not wait as long as this caller.
      const isForOthers = running && (wasDropped || caller.kind !== 'request');
      if (!isBusy(error) || !isForOthers) throw error;
    } finally {
      caller.left?.removeEventListener('abort', leave);
    }
    return this.run(key, caller, work);
  }

  private start(key: string, { kind }: Caller, work: (caller: Caller) => Promise<T>): Flight<T> {
    const allLeft = new AbortController();
    const result = work({ kind, left: allLeft.signal }).finally(() => this.flights.delete(key));
    const flight = { result, allLeft, waiting: 0 };
    this.flights.set(key, flight);
    return flight;
  }
}
