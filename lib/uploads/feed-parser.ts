import type { Readable, Writable } from 'node:stream';
import { ChunkJoiner } from './chunk-joiner.js';
import type { PartHeaders } from './part-headers.js';

/**
 * Writes a form's body to its parser, and returns the function that stops this. The steps in between are plain calls,
 * because setting up a stream for each would slow down small uploads.
 */
export function feedParser(
  body: Readable,
  headers: PartHeaders,
  parser: Writable,
  fail: (error: unknown) => void,
): () => void {
  let isStopped = false;
  const joiner = new ChunkJoiner((chunk) => {
    try {
      for (const piece of headers.read(chunk)) if (!isStopped && !parser.write(piece)) body.pause();
    } catch (error) {
      stop();
      fail(error);
    }
  });
  const write = (chunk: Buffer): void => joiner.write(chunk);
  const end = (): void => {
    joiner.flush();
    if (!isStopped) parser.end(headers.held);
  };
  const stop = (): void => {
    isStopped = true;
    body.off('data', write).off('end', end);
    joiner.clear();
  };
  parser.on('drain', () => body.resume()).on('error', stop);
  body.on('data', write).on('end', end).resume();
  return stop;
}
