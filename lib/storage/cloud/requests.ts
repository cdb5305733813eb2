import type { Readable } from 'node:stream';
import { within } from '../../common/deadline.js';
import { ActiveBlobError } from '../../common/errors.js';
import { storageFailed } from '../storage-errors.js';
import { ResponseStream, type ResponseBody } from './response-stream.js';
import { WriteLimiter } from './write-limiter.js';

const BYTES_PER_TIMEOUT = 4 * 1024 ** 2;

/** S3 signatures, Google Cloud signatures and Azure delegation keys all last at most a week. */
export const MAX_SIGNATURE_SECONDS = 7 * 24 * 3600;

/** Gives calls to an SDK a deadline, and turns their failures into `storage_failed`. */
export class Requests {
  readonly writes: WriteLimiter;

  constructor(readonly timeout = 15) {
    this.writes = new WriteLimiter(timeout);
  }

  /** `action` completes "The storage could not ...". `bytes` is how much the call sends. */
  async send<T>(action: string, call: (signal: AbortSignal) => Promise<T>, bytes = 0): Promise<T> {
    const controller = new AbortController();
    const seconds = this.timeout * (1 + Math.round(bytes / BYTES_PER_TIMEOUT));
    try {
      return await within(seconds, call(controller.signal));
    } catch (error) {
      controller.abort();
      throw storageFailed(action, error);
    }
  }

  async download(key: string, call: (signal: AbortSignal) => Promise<ResponseBody>): Promise<Readable> {
    return new ResponseStream(key, await this.send(`read ${key}`, call), this.timeout);
  }

  /** Signing also has a timeout, because it may use the network to fetch credentials or to sign with a remote key. */
  async sign(key: string, expiresIn: number, call: (seconds: number) => Promise<string>): Promise<string> {
    if (!(expiresIn > 0 && expiresIn <= MAX_SIGNATURE_SECONDS)) {
      throw new ActiveBlobError(
        'misused',
        `A storage's signed URL lasts 1 to ${MAX_SIGNATURE_SECONDS} seconds (a week), not ${expiresIn}.`,
      );
    }
    return this.send(`sign a URL for ${key}`, () => call(Math.ceil(expiresIn)));
  }
}
