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
 * busboy silently skips a part whose Content-Disposition it cannot parse. This class therefore reads the headers
 * of each part first. It repairs an invalid `filename*`, and reports every part to `onPart`.
 */
export class PartHeaders {
  private readonly opening: Buffer;
  /** Bytes that may be the start of a part. The first part has no line break before it. */
  held: Buffer = Buffer.from('\r\n');

  constructor(
    contentType: string,
    private readonly onPart: (part: SentPart) => void,
  ) {
    const [, quoted, bare = ''] = /;\s*boundary=(?:"([^"]*)"|([^\s;]*))/i.exec(contentType) ?? [];
    this.opening = Buffer.from(`\r\n--${quoted ?? bare}\r\n`);
  }

  /** Returns the bytes that the parser may have now. It throws whatever `onPart` throws. */
  read(chunk: Buffer): Buffer[] {
    if (this.held.length === 0) return this.pass(chunk);
    // Joining copies the bytes, so only the start of a large chunk is joined to the held ones.
    const start = this.pass(Buffer.concat([this.held, chunk.subarray(0, JOINED_BYTES)]));
    if (chunk.length <= JOINED_BYTES) return start;
    const rest = chunk.subarray(JOINED_BYTES);
    return [...start, ...this.pass(this.held.length > 0 ? Buffer.concat([this.held, rest]) : rest)];
  }

  /** Holds the bytes that must wait for the next chunk, and returns the others. */
  private pass(bytes: Buffer): Buffer[] {
    const pieces: Buffer[] = [];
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
      pieces.push(Buffer.concat([bytes.subarray(passed, start), Buffer.from(repaired, 'latin1')]));
      passed = start + length;
    }
    const end = Math.max(passed, at >= 0 ? at : this.partialOpeningIn(bytes));
    if (end > passed) pieces.push(bytes.subarray(passed, end));
    this.held = bytes.subarray(end);
    return pieces;
  }

  /** Returns the index of an incomplete boundary line at the end of `bytes`, or `bytes.length` if there is none. */
  private partialOpeningIn(bytes: Buffer): number {
    let at = bytes.indexOf('\r', Math.max(0, bytes.length - this.opening.length + 1));
    while (at >= 0 && this.opening.compare(bytes, at, bytes.length, 0, bytes.length - at) !== 0)
      at = bytes.indexOf('\r', at + 1);
    return at >= 0 ? at : bytes.length;
  }
}
