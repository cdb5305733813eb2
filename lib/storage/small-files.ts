import { closeSync, fstatSync, open, read, stat, type Stats, statSync } from 'node:fs';
import { promisify } from 'node:util';
import { BriefCache } from '../common/brief-cache.js';
import { SingleFlight } from '../common/single-flight.js';
import { LocalDisks } from './local-disks.js';

const CACHE_BYTES = 32 * 1024 ** 2;
/** What an entry takes besides the file's bytes. */
const ENTRY_BYTES = 1024;

// These cost less than their counterparts in `node:fs/promises`.
const [openDescriptor, readDescriptor, statPath] = [promisify(open), promisify(read), promisify(stat)];

interface Copy {
  data: Buffer;
  version: string;
  isOnLocalDisk: boolean;
}

/**
 * Reads small files, and keeps copies of recent ones in memory. It checks the file before each use of a copy, so it
 * notices at once that a file was deleted, damaged or repaired.
 */
export class SmallFiles {
  private readonly copies = new BriefCache<Copy>(CACHE_BYTES);
  private readonly reads = new SingleFlight<Buffer | undefined>();
  private readonly localDisks = new LocalDisks();

  /** The file's bytes, or `undefined` if it cannot be read or is not `size` long. Callers share the buffer. */
  async read(path: string, size: number): Promise<Buffer | undefined> {
    try {
      const copy = this.copies.get(path);
      // For a file that was just read from a local disk, the kernel answers from memory. That takes a fraction of
      // the time of a trip to the thread pool.
      const stats = copy && (copy.isOnLocalDisk ? statSync(path) : await statPath(path));
      if (stats && versionOf(stats) === copy.version) return copy.data;
      return await this.reads.run(path, () => this.readAndKeep(path, size));
    } catch {
      return undefined;
    }
  }

  /** Only the calls that may wait for the disk go to the thread pool. */
  private async readAndKeep(path: string, size: number): Promise<Buffer | undefined> {
    const descriptor = await openDescriptor(path, 'r');
    try {
      const stats = fstatSync(descriptor);
      if (stats.size !== size) return undefined;
      const data = Buffer.allocUnsafeSlow(size);
      if ((await readDescriptor(descriptor, data, 0, size, 0)).bytesRead !== size) return undefined;
      const isOnLocalDisk = await this.localDisks.has(path, stats.dev);
      this.copies.set(path, { data, version: versionOf(stats), isOnLocalDisk }, size + ENTRY_BYTES);
      return data;
    } finally {
      closeSync(descriptor);
    }
  }
}

function versionOf({ ino, size, ctimeMs }: Stats): string {
  return `${ino} ${size} ${ctimeMs}`;
}
