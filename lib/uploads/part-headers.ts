import { Transform, type TransformCallback } from 'node:stream';
import { repairExtendedFilename } from './extended-filename.js';

/** busboy refuses a part with longer headers. */
const MAX_HEADER_BYTES = 16 * 1024;
/** Enough for the usual headers of a part. */
const JOINED_BYTES = 512;
const HEADERS_END = '\r\n\r\n';

export interface SentPart {
  hasExtendedFilename: boolean;
}

/**
 * busboy silently skips a part whose Content-Disposition it cannot parse. This stream therefore reads the headers
 * of each part first. It repairs an invalid `filename*`, and reports every part to `onPart`.
 */
export class PartHeaders extends Transform {
  private readonly opening: Buffer;
  /** Bytes that may be the start of a part. The first part has no line break before it. */
  private held: Buffer = Buffer.from('\r\n');

  /** An error that `onPart` throws ends the stream. */
  constructor(
    contentType: string,
    private readonly onPart: (part: SentPart) => void,
  ) {
    super();
    const [, quoted, bare = ''] = /;\s*boundary=(?:"([^"]*)"|([^\s;]*))/i.exec(contentType) ?? [];
    this.opening = Buffer.from(`\r\n--${quoted ?? bare}\r\n`);
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    try {
      // Joining copies the bytes, so only the start of a large chunk is joined to the held ones.
      const cut = this.held.length > 0 ? JOINED_BYTES : 0;
      for (const piece of [chunk.subarray(0, cut), chunk.subarray(cut)]) {
        if (piece.length > 0)
          this.held = this.pass(this.held.length > 0 ? Buffer.concat([this.held, piece]) : piece);
      }
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    done(null, this.held);
  }

  /** Passes bytes on, and returns those that must wait for the next chunk. */
  private pass(bytes: Buffer): Buffer {
    let passed = 0;
    let at = bytes.indexOf(this.opening);
    for (; at >= 0; at = bytes.indexOf(this.opening, at + 1)) {
      const start = at + this.opening.length - '\r\n'.length;
      const length = bytes.subarray(start, start + MAX_HEADER_BYTES).indexOf(HEADERS_END);
      if (length < 0 && bytes.length < start + MAX_HEADER_BYTES) break;

      const isReadable = length > 0 && start >= passed;
      const repaired = isReadable
        ? repairExtendedFilename(bytes.toString('latin1', start, start + length))
        : undefined;
      this.onPart({ hasExtendedFilename: repaired?.includes('filename*=') ?? false });
      if (repaired === undefined) continue;
      this.push(Buffer.concat([bytes.subarray(passed, start), Buffer.from(repaired, 'latin1')]));
      passed = start + length;
    }
    const end = Math.max(passed, at >= 0 ? at : this.partialOpeningIn(bytes));
    if (end > passed) this.push(bytes.subarray(passed, end));
    return bytes.subarray(end);
  }

  /** Returns the index of an incomplete boundary line at the end of `bytes`, or `bytes.length` if there is none. */
  private partialOpeningIn(bytes: Buffer): number {
    let at = bytes.indexOf('\r', Math.max(0, bytes.length - this.opening.length + 1));
    while (at >= 0 && this.opening.compare(bytes, at, bytes.length, 0, bytes.length - at) !== 0)
      at = bytes.indexOf('\r', at + 1);
    return at >= 0 ? at : bytes.length;
  }
}
