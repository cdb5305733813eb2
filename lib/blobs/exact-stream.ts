import { pipeline, type Readable, Transform } from 'node:stream';
import { storageFailed } from '../storage/storage-errors.js';

/**
 * Makes the stream fail if the object is shorter or longer than its row says, so that no reader gets wrong bytes
 * unnoticed.
 */
export function exactly(source: Readable, size: number, key: string): Readable {
  let seen = 0;
  const wrongSize = (): Error =>
    storageFailed(`read ${key}`, new Error(`it does not have the ${size} bytes expected`));
  const checked = new Transform({
    transform(chunk: Uint8Array, _encoding, done): void {
      seen += chunk.length;
      done(seen > size ? wrongSize() : null, chunk);
    },
    flush(done): void {
      done(seen < size ? wrongSize() : null);
    },
  });
  source.once('error', (error) => checked.destroy(storageFailed(`read ${key}`, error)));
  // Errors reach the reader through `checked`, and closing that closes the source.
  return pipeline(source, checked, () => undefined);
}
