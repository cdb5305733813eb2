import { ActiveBlobError, messageOf } from '../common/errors.js';

/** The message reaches clients, so it names no key. */
export function objectMissing(cause?: unknown): ActiveBlobError {
  return new ActiveBlobError('object_missing', 'The file is missing from its storage.', { cause });
}

/** `action` completes "The storage could not ...". The module's own errors pass unchanged. */
export function storageFailed(action: string, cause: unknown): ActiveBlobError {
  if (cause instanceof ActiveBlobError) return cause;
  return new ActiveBlobError('storage_failed', `The storage could not ${action}: ${reasonOf(cause)}`, {
    cause,
  });
}

/** Some S3 servers send a code and no message, and the SDK then says only "UnknownError". */
function reasonOf(cause: unknown): string {
  const { Code: code } = Object(cause) as { Code?: unknown };
  return typeof code === 'string' ? `${code}: ${messageOf(cause)}` : messageOf(cause);
}
