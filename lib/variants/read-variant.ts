import { hasCode } from '../common/errors.js';
import type { Database } from '../database/database.js';
import { deleteVariant, type VariantRow } from './variant.queries.js';

/** Runs `read` on the variant that `ensure` returns. If the variant's bytes are missing, it is made again. */
export async function readVariant<T>(
  database: Database,
  blobId: string,
  ensure: () => Promise<VariantRow>,
  read: (variant: VariantRow) => Promise<T>,
): Promise<T> {
  const variant = await ensure();
  try {
    return await read(variant);
  } catch (error) {
    // A stored failure has no bytes, so the error is about another file.
    if (variant.error !== null || !hasCode(error, 'object_missing')) throw error;
    await deleteVariant(await database.seeingBlob(blobId), variant);
    return read(await ensure());
  }
}
