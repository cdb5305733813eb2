import { ActiveBlobError, systemCodeOf } from '../../common/errors.js';
import { storageFailed } from '../../storage/storage-errors.js';

/** Loads an optional peer, or says what to install. */
export async function loadTus<Package>(name: string, load: () => Promise<Package>): Promise<Package> {
  try {
    return await load();
  } catch (cause) {
    if (!/MODULE_NOT_FOUND$/.test(String(systemCodeOf(cause)))) throw cause;
    throw new ActiveBlobError(
      'misconfigured',
      `ActiveBlobModule: "directUploads.resumable" needs ${name}. Run: npm install @tus/server @tus/file-store`,
      { cause },
    );
  }
}

/** tus throws plain objects. This returns the HTTP status of such an object. */
export function tusStatusOf(error: unknown): number | undefined {
  return (error as { status_code?: number } | null | undefined)?.status_code;
}

/** The errors of tus have a `body` in place of a message. */
export function storeFailed(action: string, cause: unknown): ActiveBlobError {
  const { body } = Object(cause) as { body?: unknown };
  return storageFailed(action, typeof body === 'string' ? new Error(body.trim(), { cause }) : cause);
}
