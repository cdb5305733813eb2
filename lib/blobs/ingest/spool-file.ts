import { createTempFile, removeTempFile, type TempFile } from '../../common/temp-file.js';
import { storageFailed } from '../../storage/storage-errors.js';

/** Chunks are collected up to this size, because each write is a trip to the thread pool. */
const WRITE_BYTES = 256 * 1024;
/** With `readsAhead`, the source waits for the disk only when this much is unwritten. */
const READ_AHEAD_BYTES = 1024 * 1024;
/** The file is flushed after this many bytes, so that the final fsync is short. */
const FLUSH_BYTES = 16 * 1024 ** 2;

export interface SpoolOptions {
  /** The file may become the stored object, so it is flushed to disk as it grows. */
  durable?: boolean;
  /** Spends up to 2 MiB of memory to read on while the disk is busy. */
  readsAhead?: boolean;
}

/** The temporary file of a spool. It is written while the next chunks are received and hashed. */
export class SpoolFile {
  private readonly file: Promise<TempFile>;
  private waiting: Uint8Array[] = [];
  private waitingSize = 0;
  /** This and `flushing` stay set after a failure, so that the next `await` reports it. */
  private writing?: Promise<void>;
  private flushing?: Promise<void>;
  private unflushedSize = 0;

  constructor(
    folder: string,
    private readonly options: SpoolOptions,
  ) {
    this.file = reportedLater(createTempFile(folder).catch(cannotSpool));
  }

  async append(chunks: Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      this.waiting.push(chunk);
      this.waitingSize += chunk.length;
    }
    if (this.waitingSize > (this.options.readsAhead ? READ_AHEAD_BYTES : WRITE_BYTES)) await this.writing;
    if (this.waitingSize > WRITE_BYTES) this.writing ??= reportedLater(this.writeWaiting());
  }

  /** Resolves to the path, once the file has all the bytes. */
  async complete(): Promise<string> {
    await this.writing;
    if (this.waitingSize > 0) await (this.writing = this.writeWaiting());
    // The kernel reports a failed write only once, so a later fsync would not report it again.
    await this.flushing;
    return (await this.file).path;
  }

  async remove(): Promise<void> {
    await this.writing?.catch(() => undefined);
    await this.file.then(removeTempFile, () => undefined);
  }

  private async writeWaiting(): Promise<void> {
    const { waiting: chunks, waitingSize: size } = this;
    this.waiting = [];
    this.waitingSize = 0;
    const file = await this.file;
    await writeAll(file, chunks, size).catch(cannotSpool);
    this.unflushedSize += size;
    if (this.options.durable && this.unflushedSize >= FLUSH_BYTES)
      this.flushing ??= reportedLater(this.flush(file));
    this.writing = undefined;
  }

  private async flush({ handle }: TempFile): Promise<void> {
    this.unflushedSize = 0;
    await handle.datasync().catch(cannotSpool);
    this.flushing = undefined;
  }
}

async function writeAll({ handle }: TempFile, chunks: Uint8Array[], size: number): Promise<void> {
  const { bytesWritten } = await handle.writev(chunks);
  // When the disk fills up, a write can be partial without an error.
  if (bytesWritten < size) await handle.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}

/** Keeps a failure from counting as unhandled until the promise is awaited. */
function reportedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

function cannotSpool(cause: unknown): never {
  throw storageFailed('spool the upload', cause);
}
