import { Transform, type TransformCallback } from 'node:stream';

const SMALL_BYTES = 1024;
const WAIT_MS = 10;

/**
 * Joins tiny chunks. The parser keeps every chunk of a field, and each costs hundreds of bytes,
 * so one field of 1 MB that is sent byte by byte would take hundreds of megabytes.
 */
export class ChunkJoiner extends Transform {
  private waiting: Buffer[] = [];
  private waitingSize = 0;
  private timer?: NodeJS.Timeout;

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    if (chunk.length >= SMALL_BYTES) {
      this.pushWaiting();
      this.push(chunk);
    } else {
      this.waiting.push(chunk);
      this.waitingSize += chunk.length;
      if (this.waitingSize >= SMALL_BYTES) this.pushWaiting();
      // The timer lets the parser report an error in these bytes even if the client pauses.
      else this.timer ??= setTimeout(this.pushWaiting.bind(this), WAIT_MS);
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    this.pushWaiting();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.timer);
    done(error);
  }

  private pushWaiting(): void {
    if (this.waiting.length === 0) return;
    const joined = Buffer.concat(this.waiting);
    clearTimeout(this.timer);
    this.timer = undefined;
    this.waiting = [];
    this.waitingSize = 0;
    this.push(joined);
  }
}
