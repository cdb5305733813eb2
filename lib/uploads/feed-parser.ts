import { type Readable, Writable } from 'node:stream';
import { ChunkJoiner } from './chunk-joiner.js';
import type { PartHeaders } from './part-headers.js';

/**
 * Pipes a form's body to its parser, and returns the function that stops this. The steps in between share one stream,
 * because setting up a stream for each would slow down small uploads.
 */
export function feedParser(
  body: Readable,
  headers: PartHeaders,
  parser: Writable,
  fail: (error: unknown) => void,
): () => void {
  const joiner = new ChunkJoiner((chunk) => {
    try {
      for (const piece of headers.read(chunk)) if (!sink.destroyed) parser.write(piece);
    } catch (error) {
      stop();
      fail(error);
    }
  });
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done): void {
      joiner.write(chunk);
      if (parser.writableNeedDrain) parser.once('drain', done);
      else done();
    },
    final(done): void {
      joiner.flush();
      if (!sink.destroyed) parser.end(headers.held);
      done();
    },
  });
  const stop = (): void => {
    body.unpipe(sink);
    sink.destroy();
    joiner.clear();
  };
  parser.on('error', stop);
  body.pipe(sink);
  return stop;
}
