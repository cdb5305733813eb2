import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createTempFile, removeTempFile, type TempFile } from '../../common/temp-file.js';
import { watchMemory } from '../children/child-memory.js';
import { timedOut, tooMuchMemory } from '../decoder-errors.js';
import type { ProcessorSettings } from '../processor-settings.js';
import type { Caller } from './caller.js';
import { Countdown } from './countdown.js';
import type { Scheduler } from './scheduler.js';

/**
 * The longest wait in the queue, in multiples of `limits.decoderTimeout`. An upload waits longer than any
 * single decoder can run.
 */
const MAX_WAIT = { request: 1, upload: 2, background: Infinity };

const runsBySignal = new WeakMap<AbortSignal, DecoderRun>();

/** One analysis or variant, from joining the queue to its end. It owns a slot, memory and temporary files. */
export class DecoderRun {
  private readonly aborter = new AbortController();
  private readonly stopWaiting = new AbortController();
  private readonly deadline: Countdown;
  private readonly waitLimit: Countdown;
  private readonly files = new Map<string, TempFile>();
  private hasSlot = false;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly scheduler: Scheduler,
    private readonly caller: Caller,
    private readonly source: { path: string; blobId?: string },
  ) {
    const seconds = settings.limits.decoderTimeout;
    this.deadline = new Countdown(seconds * 1000, () => this.abort(timedOut(seconds)));
    this.waitLimit = new Countdown(seconds * 1000 * MAX_WAIT[caller.kind], this.giveUp);
    if (caller.left?.aborted) this.giveUp();
    caller.left?.addEventListener('abort', this.giveUp);
    runsBySignal.set(this.signal, this);
  }

  /** The run that a `BlobFile`'s signal belongs to. */
  static of(signal: AbortSignal): DecoderRun {
    const run = runsBySignal.get(signal);
    if (!run) throw new Error('A decoder was started outside the decoder queue.');
    return run;
  }

  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  /** The id of the blob whose bytes are at `path`. A file that a processor has made from the blob has none. */
  blobIdOf(path: string): string | undefined {
    return path === this.source.path ? this.source.blobId : undefined;
  }

  waitForTurn(bytes = 0): Promise<void> {
    return this.withoutSlot((stop) => this.scheduler.acquire(this.caller.kind, bytes, stop));
  }

  /** Waits until another run's work has succeeded or failed, and then takes the next free slot. */
  waitFor(work: Promise<unknown>): Promise<void> {
    return this.withoutSlot(async (stop) => {
      if (!stop.aborted) await Promise.race([work.catch(() => undefined), once(stop, 'abort')]);
      await this.scheduler.resume(this.caller.kind, stop);
    });
  }

  /**
   * Runs work in a child process, within `limits.decoderMemory`. A child that exceeds its estimate may use any
   * free memory. If other decoders have reserved that memory, the child is killed and restarted with a larger
   * reservation.
   */
  async withMemory<T>(
    estimate: number,
    work: (watch: (child: ChildProcess) => void) => Promise<T>,
  ): Promise<T> {
    const limit = this.settings.limits.decoderMemory;
    this.signal.throwIfAborted();
    if (estimate > limit) throw tooMuchMemory(limit);
    if (!this.scheduler.tryReserve(estimate)) await this.waitForTurn(estimate);

    let [reserved, needed] = [estimate, 0];
    let stopWatching: (() => void) | undefined;
    const watch = (child: ChildProcess): void => {
      stopWatching = watchMemory(child, (used) => {
        if (used <= reserved) return;
        if (this.scheduler.tryGrow(used - reserved)) reserved = used;
        else if (child.kill('SIGKILL')) needed = used;
      });
    };
    try {
      return await work(watch);
    } catch (error) {
      if (needed === 0) throw error;
    } finally {
      stopWatching?.();
      this.scheduler.releaseBytes(reserved);
    }
    return this.withMemory(
      needed > limit ? needed : Math.min(Math.max(2 * needed, Math.ceil(limit / 4)), limit),
      work,
    );
  }

  /** The path of an empty file that is removed when the run ends. */
  async tempFile(): Promise<string> {
    const file = await createTempFile(this.settings.tempDir);
    await file.handle.close();
    if (this.signal.aborted) await removeTempFile(file);
    this.signal.throwIfAborted();
    this.files.set(file.path, file);
    return file.path;
  }

  /** Keeps a temporary file after the run ends. The caller must remove it. */
  keep(path: string): TempFile | undefined {
    this.signal.throwIfAborted();
    const file = this.files.get(path);
    this.files.delete(path);
    return file;
  }

  abort(reason: Error): void {
    this.aborter.abort(reason);
    this.giveUp();
  }

  async end(): Promise<void> {
    this.caller.left?.removeEventListener('abort', this.giveUp);
    this.leaveSlot();
    await Promise.all([...this.files.values()].map(removeTempFile));
  }

  private readonly giveUp = (): void => this.stopWaiting.abort();

  /**
   * A waiting run frees its slot, so that small files can overtake large ones. The wait does not count towards
   * the timeout.
   */
  private async withoutSlot(acquire: (stop: AbortSignal) => Promise<void>): Promise<void> {
    this.leaveSlot();
    this.waitLimit.start();
    try {
      await acquire(this.stopWaiting.signal);
    } finally {
      this.waitLimit.pause();
    }
    this.hasSlot = true;
    this.deadline.start();
  }

  private leaveSlot(): void {
    this.deadline.pause();
    if (!this.hasSlot) return;
    this.hasSlot = false;
    this.scheduler.releaseSlot();
  }
}
