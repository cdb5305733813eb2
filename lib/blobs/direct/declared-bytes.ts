import { createHash } from 'node:crypto';
import { ActiveBlobError } from '../../common/errors.js';
import type { DirectUpload } from './upload.queries.js';

type Declared = Pick<DirectUpload, 'size' | 'checksum'>;

/** Passes the bytes through, and throws before the end if their size or checksum is not what the client declared. */
export async function* asDeclared(
  chunks: AsyncIterable<Uint8Array>,
  { size, checksum }: Declared,
): AsyncGenerator<Uint8Array> {
  const hash = checksum && createHash(checksum.algorithm);
  let seen = 0;
  for await (const chunk of chunks) {
    seen += chunk.length;
    if (seen > size) break;
    hash?.update(chunk);
    yield chunk;
  }
  checkLength(seen, size);
  if (hash?.digest('base64') !== checksum?.base64) {
    throw new ActiveBlobError('checksum_mismatch', 'The file does not have the checksum that was declared.');
  }
}

export function checkLength(length: number, declared: number): void {
  if (length > declared) {
    throw new ActiveBlobError('too_large', `The file has more than the ${declared} bytes declared.`);
  }
  if (length < declared) {
    throw new ActiveBlobError(
      'upload_incomplete',
      `The file has ${length} of the ${declared} bytes declared.`,
    );
  }
}
