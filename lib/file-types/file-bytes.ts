import { open, type FileHandle } from 'node:fs/promises';

/** How much of a file's start is needed to tell its type. */
export const SNIFF_BYTES = 8192;

type Reader = (position: number, length: number) => Promise<Buffer>;

/** Random access to a file that is in memory, on disk, or still arriving. */
export class FileBytes {
  /**
   * The first `SNIFF_BYTES`. The length is fixed, so that the detected type does not depend on how the file
   * arrived.
   */
  readonly head: Buffer;
  /** How many reads asked for bytes that have not arrived. */
  misses = 0;

  /** `size` is `Infinity` while the file is arriving. `source` reads what lies past `start`. */
  constructor(
    private readonly start: Buffer,
    readonly size: number,
    private readonly source?: Reader,
  ) {
    this.head = start.subarray(0, SNIFF_BYTES);
  }

  /** Whether the head holds these Latin-1 characters at this place. */
  has(signature: string, position = 0): boolean {
    for (let index = 0; index < signature.length; index++) {
      if (this.head[position + index] !== signature.charCodeAt(index)) return false;
    }
    return true;
  }

  /** Returns `length` bytes, or fewer at the end of the file. */
  async read(position: number, length: number): Promise<Buffer> {
    if (position >= this.size) return Buffer.alloc(0);
    const end = Math.min(position + length, this.size);
    if (end <= this.start.length) return this.start.subarray(position, end);
    if (this.source) return this.source(position, end - position);
    this.misses++;
    return this.start.subarray(position);
  }

  async tail(length: number): Promise<Buffer> {
    if (this.size !== Infinity) return this.read(Math.max(0, this.size - length), length);
    this.misses++;
    return Buffer.alloc(0);
  }

  /** The rest of the file, as a file of its own. */
  async from(offset: number): Promise<FileBytes> {
    return new FileBytes(await this.read(offset, SNIFF_BYTES), this.size - offset, (position, length) =>
      this.read(offset + position, length),
    );
  }
}

/** Calls `use` with the file's bytes, and then closes the file. `head` is the part that is already in memory. */
export async function withFileBytes<T>(
  { head = Buffer.alloc(0), size, path }: { head?: Buffer; size: number; path?: string },
  use: (file: FileBytes) => Promise<T>,
): Promise<T> {
  let handle: Promise<FileHandle> | undefined;
  const readerOf =
    (path: string): Reader =>
    async (position, length) => {
      const file = await (handle ??= open(path));
      const { buffer, bytesRead } = await file.read(Buffer.alloc(length), { position });
      return buffer.subarray(0, bytesRead);
    };
  try {
    return await use(new FileBytes(head, size, path === undefined ? undefined : readerOf(path)));
  } finally {
    await (await handle)?.close();
  }
}
