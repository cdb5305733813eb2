import { open, type FileHandle } from 'node:fs/promises';

/** How much of a file's start is needed to tell its type. */
export const SNIFF_BYTES = 8192;

/** Random access to a file that is in memory, on disk, or still arriving. */
export class FileBytes {
  /** Always the same part, so that a type does not depend on how the file arrived. */
  readonly head: Buffer;
  /** How many reads asked for bytes that have not arrived. */
  misses = 0;
  private handle?: Promise<FileHandle>;

  /** `size` is `Infinity` while the file is arriving. */
  constructor(
    private readonly start: Buffer,
    readonly size: number,
    private readonly path?: string,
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

  /** Up to `length` bytes: fewer at the end of the file. */
  async read(position: number, length: number): Promise<Buffer> {
    if (position >= this.size) return Buffer.alloc(0);
    const end = Math.min(position + length, this.size);
    if (end <= this.start.length) return this.start.subarray(position, end);
    if (this.path === undefined) {
      this.misses++;
      return this.start.subarray(position);
    }
    const handle = await (this.handle ??= open(this.path));
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(end - position), { position });
    return buffer.subarray(0, bytesRead);
  }

  async tail(length: number): Promise<Buffer> {
    if (this.size !== Infinity) return this.read(Math.max(0, this.size - length), length);
    this.misses++;
    return Buffer.alloc(0);
  }

  async close(): Promise<void> {
    await (await this.handle)?.close();
  }
}

/** Lends a file's bytes to `use`, and closes the file afterwards. `head` is what is in memory already. */
export async function withFileBytes<T>(
  { head = Buffer.alloc(0), size, path }: { head?: Buffer; size: number; path?: string },
  use: (file: FileBytes) => Promise<T>,
): Promise<T> {
  const file = new FileBytes(head, size, path);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}
