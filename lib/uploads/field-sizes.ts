import { Readable } from 'node:stream';
import { checkTotalSize } from '../attachments/slot.js';
import type { FieldInput } from './field-input.js';

/** Adds up the bytes in each file field of one request, and checks them against `maxTotalSize`. */
export class FieldSizes {
  private readonly totals = new Map<string, number>();

  add({ rules }: FieldInput, size: number): void {
    const total = (this.totals.get(rules.field) ?? 0) + size;
    this.totals.set(rules.field, total);
    checkTotalSize(rules, total);
  }

  /** Returns the same bytes as a stream that fails as soon as the field has too many. */
  watch(input: FieldInput, bytes: Readable): Readable {
    if (input.rules.maxTotalSize === undefined) return bytes;
    return Readable.from(this.counted(input, bytes), { objectMode: false });
  }

  private async *counted(input: FieldInput, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.add(input, chunk.length);
      yield chunk;
    }
  }
}
