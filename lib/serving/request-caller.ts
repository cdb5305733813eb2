import type { ServerResponse } from 'node:http';
import type { Caller } from '../processors/queue/caller.js';

/** A request that may have to wait for a decoder. */
export class RequestCaller implements Caller {
  readonly kind = 'request';
  private signal?: AbortSignal;

  constructor(private readonly response: ServerResponse) {}

  /** It is made on first use, because it is expensive and a variant that is stored already does not need it. */
  get left(): AbortSignal {
    if (this.signal) return this.signal;
    const closed = new AbortController();
    if (this.response.destroyed) closed.abort();
    this.response.once('close', () => closed.abort());
    return (this.signal = closed.signal);
  }
}
