import { createHash } from 'node:crypto';
import { SNIFF_BYTES } from '../../file-types/sniff.js';
import type { StorageObject } from '../../storage/blob-storage.js';
import { objectFromBytes, objectFromSpoolFile } from '../../storage/storage-object.js';
import { SpoolFile, type SpoolOptions } from './spool-file.js';

/** Smaller files stay in memory, so that a small duplicate never touches the disk. */
const MEMORY_BYTES = 256 * 1024;

/** Incoming bytes, hashed as they arrive and kept until they are stored. */
export class Spool {
  size = 0;
  /** Where the bytes are, if they did not fit in memory. It is set by `finish`. */
  path?: string;
  private readonly sha1 = createHash('sha1');
  private readonly sha256 = createHash('sha256');
  private readonly inMemory: Uint8Array[] = [];
  private firstBytes?: Buffer;
  private file?: SpoolFile;

  constructor(
    private readonly folder: string,
    private readonly options: SpoolOptions = {},
  ) {}

  /** The whole of a small file, or the start of a large one. */
  get head(): Buffer {
    return this.firstBytes ?? Buffer.concat(this.inMemory);
  }

  async append(chunk: Uint8Array): Promise<void> {
    this.sha1.update(chunk);
    this.sha256.update(chunk);
    this.size += chunk.length;
    this.inMemory.push(chunk);
    if (this.size <= MEMORY_BYTES) return;
    this.firstBytes ??= Buffer.concat(this.inMemory, SNIFF_BYTES);
    await this.openFile().append(this.inMemory.splice(0));
  }

  async finish(): Promise<{ sha1: string; sha256: string }> {
    this.firstBytes ??= this.head;
    this.path = await this.file?.complete();
    return { sha1: this.sha1.digest('hex'), sha256: this.sha256.digest('hex') };
  }

  /** The path of a file with all the bytes. */
  async toFile(): Promise<string> {
    const file = this.openFile();
    await file.append(this.inMemory.splice(0));
    return file.complete();
  }

  toObject(contentType: string): StorageObject {
    const { path, size } = this;
    return path ? objectFromSpoolFile(path, size, contentType) : objectFromBytes(this.head, contentType);
  }

  async dispose(): Promise<void> {
    await this.file?.remove();
  }

  private openFile(): SpoolFile {
    return (this.file ??= new SpoolFile(this.folder, this.options));
  }
}
