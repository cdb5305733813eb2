import { ReadStream } from 'node:fs';
import { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import { finished, pipeline, Readable, Transform } from 'node:stream';
import { types } from 'node:util';
import { isNodeStream, isWebStream } from './blob-source.js';
import { discardBody } from './discard-body.js';
import { invalidSource, type SourceContent } from './source-content.js';

const ALREADY_READ = 'The stream has already been read from, so its start would be missing. Pass a new one.';

/** Starts to read the stream synchronously, so that a stream that is already flowing loses no data. */
export function openStream(stream: unknown): SourceContent {
  if (isWebStream(stream)) {
    // `isDisturbed` also accepts web streams, although its types do not say so.
    if (stream.locked || Readable.isDisturbed(stream as unknown as Readable))
      throw invalidSource(ALREADY_READ);
    return { bytes: bytesOf(Readable.fromWeb(stream, { objectMode: true, highWaterMark: 1 })) };
  }
  if (!isNodeStream(stream)) throw invalidSource('`stream` must be a Node or web readable stream.');
  if (stream.readableDidRead || stream.readableEnded) throw invalidSource(ALREADY_READ);
  if (stream.destroyed) throw invalidSource('The stream was destroyed before it was read.', stream.errored);
  if (stream.readableEncoding) {
    throw invalidSource(
      `The stream decodes its bytes as ${stream.readableEncoding}, which can alter them. Open it without an encoding.`,
    );
  }
  const path = stream instanceof ReadStream ? stream.path : undefined;
  return { bytes: bytesOf(stream), filename: typeof path === 'string' ? basename(path) : undefined };
}

/**
 * Returns a stream that emits only Buffers. It fails if the source closes early, and destroying it destroys the
 * source.
 */
function bytesOf(source: Readable): Readable {
  const bytes = new Transform({
    writableObjectMode: true,
    writableHighWaterMark: 1,
    transform(chunk: unknown, _encoding, done): void {
      // A source may fill the same buffer again, between the hashing of a chunk and its write.
      if (types.isUint8Array(chunk)) done(null, Buffer.from(chunk));
      else if (typeof chunk === 'string') done(null, chunk);
      else done(invalidSource('The stream must give bytes or strings, not objects.'));
    },
  });
  if (source instanceof IncomingMessage && source.method) return pipeRequest(source, bytes);
  // The callback can ignore errors, because the reader receives them from `bytes`.
  return pipeline(source, bytes, () => {});
}

/**
 * An incoming request is drained and not destroyed. Otherwise a client that reads the response only after it has
 * sent the whole body would wait forever.
 */
function pipeRequest(request: IncomingMessage, bytes: Transform): Readable {
  finished(request, (error) => error && bytes.destroy(error));
  return request.pipe(bytes).once('close', () => discardBody(request));
}
