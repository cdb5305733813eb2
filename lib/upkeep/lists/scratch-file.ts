import { type FileHandle, open } from 'node:fs/promises';
import { StringDecoder } from 'node:string_decoder';
import { createTempFile, withTempFile } from '../../common/temp-file.js';

const READ_BYTES = 4096;

/** A temporary file for the lists of one run. It is made on the first write. */
export class ScratchFile {
  private file?: Promise<FileHandle>;
  private size = 0;

  constructor(private readonly folder: string) {}

  /** Stores lines, and resolves to an object that reads them back as often as needed. */
  async write(lines: string[]): Promise<AsyncIterable<string>> {
    const bytes = Buffer.from(`${lines.join('\n')}\n`);
    const start = this.size;
    const end = (this.size += bytes.length);
    const file = await (this.file ??= this.create());
    const { bytesWritten } = await file.write(bytes, 0, bytes.length, start);
    if (bytesWritten < bytes.length) throw new Error('The disk is full.');
    return linesIn(file, start, end);
  }

  async close(): Promise<void> {
    await this.file?.then((file) => file.close()).catch(() => undefined);
  }

  /**
   * The file is unlinked at once. It therefore disappears with the process, and no sweep mistakes it for a leftover
   * file.
   */
  private async create(): Promise<FileHandle> {
    return withTempFile(await createTempFile(this.folder), (path) => open(path, 'r+'));
  }
}

function linesIn(file: FileHandle, start: number, end: number): AsyncIterable<string> {
  return {
    async *[Symbol.asyncIterator]() {
      const decoder = new StringDecoder();
      const buffer = Buffer.alloc(READ_BYTES);
      let rest = '';
      for (let position = start; position < end;) {
        const { bytesRead } = await file.read(buffer, 0, Math.min(READ_BYTES, end - position), position);
        if (bytesRead === 0) throw new Error("Upkeep's temporary file was cut short.");
        position += bytesRead;
        const lines = (rest + decoder.write(buffer.subarray(0, bytesRead))).split('\n');
        rest = lines.pop() ?? '';
        yield* lines;
      }
    },
  };
}
