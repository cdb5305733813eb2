import type { Readable } from 'node:stream';
import { ActiveBlobError } from '../common/errors.js';

/** The bytes of a source, with what the source itself knows of them. */
export interface SourceContent {
  bytes: Uint8Array | Readable;
  /** The size that the source declares. It may differ from the real number of bytes. */
  size?: number;
  /** The name is not sanitised yet. */
  filename?: string;
  contentType?: string;
}

export function invalidSource(message: string, cause?: unknown): ActiveBlobError {
  return new ActiveBlobError('invalid_source', message, { cause });
}
