import { createHash } from 'node:crypto';
import { createTempFile, removeTempFile, type TempFile } from '../../common/temp-file.js';
import { SNIFF_BYTES } from '../../file-types/sniff.js';
import type { StorageObject } from '../../storage/blob-storage.js';
import { storageFailed } from '../../storage/storage-errors.js';
import { objectFromBytes, objectFromSpoolFile } from '../../storage/storage-object.js';

/** Smaller files stay in memory, so that a small duplicate never touches the disk. */
const MEMORY_BYTES = 256 * 1024;

/** The file is flushed after this many bytes, so that the final fsync is short. */
const FLUSH_BYTES = 16 * 1024 ** 2;

/** Incoming bytes, hashed as they arrive and kept until they are stored. */
export class Spool {
  size = 0;
  private readonly sha1 = createHash('sha1');
  private readonly sha256 = createHash('sha256');
  private unwritten: Uint8Array[] = [];
  private unwrittenSize = 0;
  private writing: Promise<void> = Promise.resolve();
  private firstBytes?: Buffer;
  private file?: TempFile;
  private flushing?: Promise<void>;
  private flushedSize = 0;

  /** `durable` means that the file may become the stored object, so it is flushed to disk as it grows. */
  constructor(
    private readonly folder: string,
    private readonly durable = false,
  ) {}

  /** The whole of a small file, or the start of a large one. */
  get head(): Buffer {
    return this.firstBytes ?? Buffer.concat(this.unwritten);
  }

  /** Where the bytes are, if they did not fit in memory. */
  get path(): string | undefined {
    return this.file?.path;
  }

  async append(chunk: Uint8Array): Promise<void> {
    this.sha1.update(chunk);
    this.sha256.update(chunk);
    this.size += chunk.length;
    this.unwritten.push(chunk);
    this.unwrittenSize += chunk.length;
    if (this.unwrittenSize <= MEMORY_BYTES) return;
    this.firstBytes ??= Buffer.concat(this.unwritten, SNIFF_BYTES);
    await this.startWrite();
  }

  async finish(): Promise<{ sha1: string; sha256: string }> {
    this.firstBytes ??= this.head;
    if (this.size > MEMORY_BYTES) await this.toFile();
    // The kernel reports a failed write only once, so a later fsync would not report it again.
    await this.flushing;
    return { sha1: this.sha1.digest('hex'), sha256: this.sha256.digest('hex') };
  }

  /** The path of a file with all the bytes. */
  async toFile(): Promise<string> {
    const { path } = await this.startWrite();
    await this.writing;
    return path;
  }

  toObject(contentType: string): StorageObject {
    const path = this.size > MEMORY_BYTES ? this.path : undefined;
    return path ? objectFromSpoolFile(path, this.size, contentType) : objectFromBytes(this.head, contentType);
  }

  async dispose(): Promise<void> {
    if (!this.file) return;
    await this.writing.catch(() => undefined);
    await removeTempFile(this.file);
  }

  /** One write is in flight while the next chunks are received and hashed. */
  private async startWrite(): Promise<TempFile> {
    this.file ??= await createTempFile(this.folder).catch(cannotSpool);
    await this.writing;
    this.writing = writeAll(this.file, this.unwritten, this.unwrittenSize).catch(cannotSpool);
    this.writing.catch(() => undefined); // reported by the next await
    this.unwritten = [];
    this.unwrittenSize = 0;
    if (this.durable && !this.flushing && this.size - this.flushedSize >= FLUSH_BYTES)
      this.startFlush(this.file);
    return this.file;
  }

  private startFlush({ handle }: TempFile): void {
    this.flushedSize = this.size;
    this.flushing = handle.datasync().then(() => (this.flushing = undefined), cannotSpool);
    this.flushing.catch(() => undefined); // reported by `finish`
  }
}

async function writeAll({ handle }: TempFile, chunks: Uint8Array[], size: number): Promise<void> {
  if (size === 0) return;
  const { bytesWritten } = await handle.writev(chunks);
  // When the disk fills up, a write can be partial without an error.
  if (bytesWritten < size) await handle.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}

function cannotSpool(cause: unknown): never {
  throw storageFailed('spool the upload', cause);
}
