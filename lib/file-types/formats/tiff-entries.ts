import type { FileBytes } from '../file-bytes.js';

const ENTRY_BYTES = 12;
const SHORT = 3;

export interface TiffEntry {
  tag: number;
  type: number;
  count: number;
  /** The position of the data, if the data takes more than four bytes. */
  value: number;
}

/** Reads the directories of a TIFF in its byte order. A number past the end of the file is read as 0. */
export class TiffEntries {
  private readonly order: 'LE' | 'BE';

  constructor(private readonly file: FileBytes) {
    this.order = file.has('II') ? 'LE' : 'BE';
  }

  /** The first page is 0. */
  async ofPage(page: number): Promise<TiffEntry[]> {
    let start = this.numberIn(this.file.head, 4, 4);
    for (let index = 0; index < page; index++)
      start = await this.numberAt(start + 2 + (await this.numberAt(start, 2)) * ENTRY_BYTES, 4);
    return this.ofDirectory(start);
  }

  async ofDirectory(start: number): Promise<TiffEntry[]> {
    const bytes = await this.file.read(start + 2, (await this.numberAt(start, 2)) * ENTRY_BYTES);
    const entries: TiffEntry[] = [];
    for (let at = 0; at + ENTRY_BYTES <= bytes.length; at += ENTRY_BYTES) {
      const type = this.numberIn(bytes, at + 2, 2);
      entries.push({
        tag: this.numberIn(bytes, at, 2),
        type,
        count: this.numberIn(bytes, at + 4, 4),
        value: this.numberIn(bytes, at + 8, type === SHORT ? 2 : 4),
      });
    }
    return entries;
  }

  async numberAt(position: number, length: number): Promise<number> {
    return this.numberIn(await this.file.read(position, length), 0, length);
  }

  private numberIn(bytes: Buffer, at: number, length: number): number {
    return at + length <= bytes.length ? bytes[`readUInt${this.order}`](at, length) : 0;
  }
}
