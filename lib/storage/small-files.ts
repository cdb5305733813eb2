import { closeSync, fstatSync, open, read, stat, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { BriefCache } from '../common/brief-cache.js';
import { SingleFlight } from '../common/single-flight.js';

const CACHE_BYTES = 32 * 1024 ** 2;
/** What an entry takes besides the file's bytes. */
const ENTRY_BYTES = 1024;

// These cost less than their counterparts in `node:fs/promises`.
const [openDescriptor, readDescriptor, statPath] = [promisify(open), promisify(read), promisify(stat)];

interface SmallFile {
  data: Buffer;
  version: string;
}

/**
 * Reads small files, and keeps recent ones in memory. It asks the filesystem about a file before each use of its copy,
 * so it notices at once that a file was deleted, damaged or repaired.
 */
export class SmallFiles {
  private readonly cache = new BriefCache<SmallFile>(CACHE_BYTES);
  private readonly reads = new SingleFlight<Buffer | undefined>();

  /** The file's bytes, or `undefined` if it cannot be read or is not `size` long. Callers share the buffer. */
  read(path: string, size: number): Promise<Buffer | undefined> {
    return this.reads.run(path, () => this.readThroughCache(path, size).catch(() => undefined));
  }

  private async readThroughCache(path: string, size: number): Promise<Buffer | undefined> {
    const cached = this.cache.get(path);
    if (cached && cached.version === versionOf(await statPath(path))) return cached.data;
    this.cache.delete(path);
    const file = await readFile(path, size);
    if (file) this.cache.set(path, file, size + ENTRY_BYTES);
    return file?.data;
  }
}

function versionOf({ ino, size, ctimeMs }: Stats): string {
  return `${ino} ${size} ${ctimeMs}`;
}

/** Only the calls that may wait for the disk go to the thread pool, because each trip there is expensive. */
async function readFile(path: string, size: number): Promise<SmallFile | undefined> {
  const descriptor = await openDescriptor(path, 'r');
  try {
    const version = versionOf(fstatSync(descriptor));
    const data = Buffer.allocUnsafeSlow(size + 1);
    const { bytesRead } = await readDescriptor(descriptor, data, 0, data.length, 0);
    return bytesRead === size ? { data: data.subarray(0, size), version } : undefined;
  } finally {
    closeSync(descriptor);
  }
}
