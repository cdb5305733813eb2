import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { DecoderRun } from '../queue/decoder-run.js';

/** A part of a new file: given bytes, a run of zeros, or a range of another file. `end` is not included. */
export type Piece = Buffer | { zeros: number } | { path: string; start: number; end: number };

const ZEROS = Buffer.alloc(64 * 1024);

/** Returns the path of a file that is made of these pieces. The file is removed when the run ends. */
export async function joinPieces(pieces: Piece[], signal: AbortSignal): Promise<string> {
  const path = await DecoderRun.of(signal).tempFile();
  await writeFile(path, bytesOf(pieces), { flag: 'r+', signal });
  return path;
}

async function* bytesOf(pieces: Piece[]): AsyncGenerator<Buffer> {
  for (const piece of pieces) {
    if ('path' in piece) {
      if (piece.end > piece.start)
        yield* createReadStream(piece.path, { start: piece.start, end: piece.end - 1 });
    } else if ('zeros' in piece) {
      for (let left = piece.zeros; left > 0; left -= ZEROS.length) yield ZEROS.subarray(0, left);
    } else yield piece;
  }
}
