import { Injectable } from '@nestjs/common';
import pLimit, { type LimitFunction } from 'p-limit';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import type { BlobFile } from './blob-processor.js';
import { ProcessorSettings } from './processor-settings.js';

export type LocalFile = Omit<BlobFile, 'signal'>;

/** Runs decoders a few at a time, each until its deadline. */
@Injectable()
export class DecoderQueue {
  private readonly limit: LimitFunction;
  private readonly running = new Set<AbortController>();
  private closed = false;

  constructor(private readonly settings: ProcessorSettings) {
    this.limit = pLimit(settings.limits.decoderConcurrency);
  }

  /** Whatever `work` throws becomes a 422 that names the cause, unless it is an error of ours already. */
  run<T>({ path, contentType, size }: LocalFile, work: (file: BlobFile) => T | Promise<T>): Promise<T> {
    return this.limit(async () => {
      try {
        return await this.untilDeadline((signal) => work({ path, contentType, size, signal }));
      } catch (cause) {
        if (cause instanceof ActiveBlobError) throw cause;
        // The message reaches clients, who need not learn the server's folders.
        const reason = messageOf(cause).replaceAll(path, 'the file').trim().split('\n')[0]?.slice(0, 300);
        throw new ActiveBlobError(
          'processing_failed',
          `The file (${contentType}) cannot be decoded: ${reason ?? ''}`,
          {
            cause,
          },
        );
      }
    });
  }

  close(): void {
    this.closed = true;
    for (const run of this.running) run.abort(closing());
  }

  private async untilDeadline<T>(work: (signal: AbortSignal) => T | Promise<T>): Promise<T> {
    if (this.closed) throw closing();
    const { decoderTimeout } = this.settings.limits;
    const run = new AbortController();
    const aborted = new Promise<never>((_resolve, reject) => {
      run.signal.addEventListener('abort', () => reject(run.signal.reason as Error));
    });
    const timer = setTimeout(() => {
      const message = `Decoding took more than ${decoderTimeout} s (limits.decoderTimeout).`;
      run.abort(new ActiveBlobError('processing_failed', message));
    }, decoderTimeout * 1000);
    this.running.add(run);
    try {
      return await Promise.race([aborted, work(run.signal)]);
    } finally {
      clearTimeout(timer);
      this.running.delete(run);
    }
  }
}

function closing(): ActiveBlobError {
  return new ActiveBlobError('decoder_unavailable', 'The app is closing.');
}

/** For a decoder's process that ended by a signal. Ctrl-C reaches it too, and says nothing about the file. */
export function endedBy(program: string, signal: string): Error {
  return ['SIGINT', 'SIGTERM', 'SIGHUP'].includes(signal)
    ? new ActiveBlobError('decoder_unavailable', `${program} was stopped by ${signal}.`)
    : new Error(`${program} crashed (${signal})`);
}
