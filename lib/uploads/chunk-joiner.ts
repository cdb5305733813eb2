const SMALL_BYTES = 1024;
const WAIT_MS = 10;

/**
 * Joins tiny chunks. The parser keeps every chunk of a field, and each costs hundreds of bytes,
 * so one field of 1 MB that is sent byte by byte would take hundreds of megabytes.
 */
export class ChunkJoiner {
  private waiting: Buffer[] = [];
  private waitingSize = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly onChunk: (chunk: Buffer) => void) {}

  write(chunk: Buffer): void {
    if (chunk.length >= SMALL_BYTES) {
      this.flush();
      this.onChunk(chunk);
      return;
    }
    this.waiting.push(chunk);
    this.waitingSize += chunk.length;
    if (this.waitingSize >= SMALL_BYTES) this.flush();
    // The timer lets the parser report an error in these bytes even if the client pauses.
    else this.timer ??= setTimeout(() => this.flush(), WAIT_MS);
  }

  flush(): void {
    if (this.waiting.length === 0) return;
    const joined = Buffer.concat(this.waiting);
    this.clear();
    this.onChunk(joined);
  }

  /** Drops the chunks that are waiting. */
  clear(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.waiting = [];
    this.waitingSize = 0;
  }
}
