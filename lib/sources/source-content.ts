import type { Readable } from 'node:stream';
import { ActiveBlobError } from '../common/errors.js';

/** The bytes of a source, with what the source itself knows of them. */
export interface SourceContent {
  bytes: Uint8Array | Readable;
  /** As announced. Only counting the bytes makes it sure. */
  size?: number;
  /** Raw: not yet made safe. */
  filename?: string;
  contentType?: string;
}

export function invalidSource(message: string, cause?: unknown): ActiveBlobError {
  return new ActiveBlobError('invalid_source', message, { cause });
}
