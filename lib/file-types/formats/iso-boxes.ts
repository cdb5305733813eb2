import type { FileBytes } from '../file-bytes.js';

const MAX_BOXES = 256;

/** Where a box's content lies. */
export interface Box {
  start: number;
  end: number;
}

/** Finds boxes in an MP4 or QuickTime file. All searches together read a bounded number of headers. */
export class IsoBoxes {
  private budget = MAX_BOXES;

  constructor(private readonly file: FileBytes) {}

  /** The boxes within `parent`, or else at the top of the file. */
  async *children(parent: Box = { start: 0, end: this.file.size }): AsyncGenerator<Box & { name: string }> {
    for (let at = parent.start; at < parent.end && this.budget-- > 0;) {
      const header = await this.file.read(at, 16);
      if (header.length < 16) return;
      const isLarge = header.readUInt32BE(0) === 1;
      const size = isLarge ? Number(header.readBigUInt64BE(8)) : header.readUInt32BE(0) || parent.end - at;
      yield { name: header.toString('latin1', 4, 8), start: at + (isLarge ? 16 : 8), end: at + size };
      at += size;
    }
  }

  async *all(name: string, parent?: Box): AsyncGenerator<Box> {
    for await (const box of this.children(parent)) if (box.name === name) yield box;
  }

  async first(name: string, parent?: Box): Promise<Box | undefined> {
    for await (const box of this.all(name, parent)) return box;
    return undefined;
  }
}
