import type { ClientRequest, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { PassThrough, type Readable, type Transform } from 'node:stream';
import { ActiveBlobError, messageOf, systemCodeOf } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import { guardedRequest } from './guarded-request.js';
import { tooLarge } from './response-body.js';
import type { UrlSourceOptions } from './url-source-options.js';

/** A longer delay overflows `setTimeout`, which then fires immediately. */
const MAX_DELAY = 2 ** 31 - 1;

/** Owns the socket and timers of one URL source. It releases them all when `bytes` closes, for any reason. */
export class Download {
  readonly bytes = new PassThrough();
  private request?: ClientRequest;
  private readonly idle: NodeJS.Timeout;

  constructor(
    private url: URL,
    private readonly limits: Limits,
    signal?: AbortSignal,
  ) {
    const { urlTimeout, urlIdleTimeout } = limits;
    const deadline = after(urlTimeout, () => this.fail(`it took over ${urlTimeout} s (limits.urlTimeout)`));
    this.idle = after(urlIdleTimeout, () => {
      // The server is not idle if we are only waiting for a slow reader.
      if (this.bytes.writableLength > 0 || this.bytes.writableEnded) this.idle.refresh();
      else this.fail(`nothing arrived for ${urlIdleTimeout} s (limits.urlIdleTimeout)`);
    });
    const abort = (): unknown => this.fail('it was aborted', signal?.reason);
    signal?.addEventListener('abort', abort);
    this.bytes.on('drain', () => this.idle.refresh());
    this.bytes.on('error', () => {});
    this.bytes.on('close', () => {
      clearTimeout(deadline);
      clearTimeout(this.idle);
      signal?.removeEventListener('abort', abort);
      this.request?.destroy();
    });
    if (signal?.aborted) abort();
  }

  /** Cancels the previous request and starts a new one. */
  get(url: URL, headers: OutgoingHttpHeaders, options: UrlSourceOptions): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      if (this.bytes.errored) throw this.bytes.errored;
      this.request?.destroy();
      this.url = url;
      this.idle.refresh();
      const request = (this.request = guardedRequest(url, headers, options));
      this.bytes.once('error', reject);
      let answer: IncomingMessage | undefined;
      // A connection error after a complete response does not affect the file.
      const isNeeded = (): boolean => request === this.request && !answer?.complete;
      request.on('error', (error) => isNeeded() && this.failWith(error));
      request.on('close', () => isNeeded() && !answer && this.fail('the server sent no response'));
      request.on('response', (response) => {
        answer = response;
        this.bytes.off('error', reject);
        this.idle.refresh();
        resolve(response);
      });
    });
  }

  /**
   * Pipes the body to `bytes`. The size limit also applies before decoding, because endless input can decode to no
   * bytes.
   */
  receive(response: IncomingMessage, decoder?: Transform): void {
    response.on('error', (error) => this.fail('the connection closed before the file was complete', error));
    this.watch(response);
    if (decoder) {
      decoder.on('error', (error) => this.fail(`its compressed body is damaged (${error.message})`, error));
      this.bytes.on('close', () => decoder.destroy());
      this.watch(decoder);
    }
    (decoder ? response.pipe(decoder) : response).pipe(this.bytes);
  }

  /** Ends the download with an error. If it has already failed, this returns the earlier error. */
  failWith(error: unknown): Error {
    if (error instanceof ActiveBlobError) return this.bytes.destroy(error).errored ?? error;
    // We report only the code, because a system error's message reveals the address that the name resolved to.
    const code = systemCodeOf(error);
    return this.fail(typeof code === 'string' ? code : messageOf(error), error);
  }

  /** The message leaves out credentials, the path and the query, any of which may be a secret. */
  private fail(reason: string, cause?: unknown): Error {
    const message = `The download from ${this.url.origin} failed: ${reason}.`;
    return this.failWith(new ActiveBlobError('url_failed', message, { cause }));
  }

  private watch(stream: Readable): void {
    let size = 0;
    stream.on('data', (chunk: Buffer) => {
      this.idle.refresh();
      size += chunk.length;
      if (size > this.limits.fileSize) this.failWith(tooLarge(this.limits.fileSize));
    });
  }
}

function after(seconds: number, action: () => void): NodeJS.Timeout {
  return setTimeout(action, Math.min(seconds * 1000, MAX_DELAY));
}
