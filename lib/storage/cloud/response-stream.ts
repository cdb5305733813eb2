import { Readable } from 'node:stream';
import { within } from '../../common/deadline.js';
import { storageFailed } from '../storage-errors.js';

export interface ResponseBody {
  body: Readable;
  length: number | undefined;
}

/**
 * A download that fails when it is truncated or stalls, and frees its socket when it is destroyed. The timeout runs
 * only while the reader waits for data. A socket timeout would also end a paused video.
 */
export class ResponseStream extends Readable {
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  private received = 0;

  constructor(
    private readonly key: string,
    private readonly response: ResponseBody,
    private readonly timeout: number,
  ) {
    super();
    // An error before the first read must not crash the process; that read reports it.
    response.body.on('error', () => undefined);
    this.chunks = response.body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  override _read(): void {
    this.nextChunk().then(
      (chunk) => this.push(chunk),
      (error: unknown) => this.destroy(storageFailed(`read ${this.key}`, error)),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.response.body.destroy();
    done(error);
  }

  private async nextChunk(): Promise<Buffer | null> {
    const { value } = await within(this.timeout, this.chunks.next());
    this.received += value?.length ?? 0;
    const { length = this.received } = this.response;
    if (!value && this.received !== length) throw new Error(`got ${this.received} of ${length} bytes`);
    return value ?? null;
  }
}
