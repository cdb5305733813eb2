import { inBatches } from '../batches.js';
import { type Lines, merge } from './merge.js';
import type { ScratchFile } from './scratch-file.js';

const LINES_IN_MEMORY = 10_000;
/** This many parts of one level become one part of the next, so that a read needs few buffers. */
const PARTS_IN_A_MERGE = 100;

/** A list of any length that needs little memory: an external merge sort. Its lines have no line breaks. */
export class SortedList implements AsyncIterable<string> {
  size = 0;
  private unwritten: string[] = [];
  /** Sorted parts. The higher the level, the longer its parts. */
  private readonly levels: Lines[][] = [];

  constructor(
    private readonly file: ScratchFile,
    private readonly limits = { lines: LINES_IN_MEMORY, parts: PARTS_IN_A_MERGE },
  ) {}

  /** Calls must not overlap. */
  async add(lines: string[]): Promise<void> {
    this.size += lines.length;
    for (const line of lines) this.unwritten.push(line);
    if (this.unwritten.length < this.limits.lines) return;
    const part = await this.write(this.unwritten.sort());
    this.unwritten = [];
    await this.addPart(part, 0);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string> {
    yield* merge([...this.levels.flat(), this.unwritten.toSorted()]);
  }

  private async addPart(part: Lines, level: number): Promise<void> {
    const parts = (this.levels[level] ??= []);
    if (parts.push(part) < this.limits.parts) return;
    const pieces: Lines[] = [];
    for await (const lines of inBatches(merge(parts.splice(0)), this.limits.lines))
      pieces.push(await this.write(lines));
    await this.addPart(concat(pieces), level + 1);
  }

  /** If the write fails, the lines stay in memory. Upkeep must work on a full disk, since it is run to free space. */
  private write(lines: string[]): Promise<Lines> {
    return this.file.write(lines).catch(() => lines);
  }
}

function concat(pieces: Lines[]): Lines {
  return {
    async *[Symbol.asyncIterator]() {
      for (const piece of pieces) yield* piece;
    },
  };
}
