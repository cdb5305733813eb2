import { busy } from '../decoder-errors.js';
import type { ProcessorSettings } from '../processor-settings.js';
import type { Caller } from './caller.js';
import { WaitingLine } from './waiting-line.js';

/** Enough for a page full of new thumbnails. */
const WAITING_REQUESTS_PER_SLOT = 100;

interface Waiter {
  kind: Caller['kind'];
  bytes: number;
  start: () => void;
}

/** Hands out the slots of `limits.decoderConcurrency` and the bytes of `limits.decoderMemory`. */
export class Scheduler {
  private freeSlots: number;
  private freeBytes: number;
  private readonly forSlot = new WaitingLine<Waiter>();
  private readonly forMemory = new WaitingLine<Waiter>();
  private readonly resuming = new WaitingLine<Waiter>();

  constructor(private readonly limits: ProcessorSettings['limits']) {
    this.freeSlots = limits.decoderConcurrency;
    this.freeBytes = limits.decoderMemory;
  }

  get isFullOfRequests(): boolean {
    const waiting = this.forSlot.count('request') + this.forMemory.count('request');
    return waiting >= WAITING_REQUESTS_PER_SLOT * this.limits.decoderConcurrency;
  }

  /** Waits for a slot and the bytes, until `stop` aborts. */
  acquire(kind: Caller['kind'], bytes: number, stop: AbortSignal): Promise<void> {
    return this.wait(bytes > 0 ? this.forMemory : this.forSlot, kind, bytes, stop);
  }

  /** Like `acquire`, for a run that has had its turn already. It goes before the others. */
  resume(kind: Caller['kind'], stop: AbortSignal): Promise<void> {
    return this.wait(this.resuming, kind, 0, stop);
  }

  /**
   * Reserves memory for a decoder that is about to start. It fails if other decoders are already waiting for
   * memory.
   */
  tryReserve(bytes: number): boolean {
    return (bytes === 0 || !this.forMemory.next) && this.tryGrow(bytes);
  }

  /** Reserves more memory for a running decoder. */
  tryGrow(bytes: number): boolean {
    if (bytes > this.freeBytes) return false;
    this.freeBytes -= bytes;
    return true;
  }

  releaseSlot(): void {
    this.freeSlots++;
    this.startNext();
  }

  releaseBytes(bytes: number): void {
    this.freeBytes += bytes;
    this.startNext();
  }

  private wait(
    line: WaitingLine<Waiter>,
    kind: Caller['kind'],
    bytes: number,
    stop: AbortSignal,
  ): Promise<void> {
    if (stop.aborted) return Promise.reject(busy());
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        line.delete(waiter);
        reject(busy());
        this.startNext();
      };
      const start = (): void => {
        stop.removeEventListener('abort', giveUp);
        resolve();
      };
      const waiter = { kind, bytes, start };
      stop.addEventListener('abort', giveUp);
      line.add(waiter);
      this.startNext();
    });
  }

  private nextLine(): WaitingLine<Waiter> {
    if (this.resuming.next) return this.resuming;
    const large = this.forMemory.next;
    return large && large.bytes <= this.freeBytes ? this.forMemory : this.forSlot;
  }

  private startNext(): void {
    while (this.freeSlots > 0) {
      const line = this.nextLine();
      const waiter = line.next;
      if (!waiter) return;
      line.serve(waiter);
      this.freeSlots--;
      this.freeBytes -= waiter.bytes;
      waiter.start();
    }
  }
}
