import type { Content } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import type { Storages } from '../blobs/storages.js';
import { BriefCache } from '../common/brief-cache.js';
import { hasCode } from '../common/errors.js';
import type { Caller } from '../processors/queue/caller.js';
import { isTranscode, type Transform } from '../transforms/transform.js';
import { resolveFormat } from '../variants/output-format.js';
import type { Variants } from '../variants/variants.js';

const MAX_VARIANTS = 10_000;

/**
 * Saves the query for a picture that was sent a moment ago. It remembers only variants in a folder, because a redirect
 * to a cloud would not notice that the variant has been deleted or moved.
 */
export class RecentVariants {
  private readonly found = new BriefCache<Content>(MAX_VARIANTS);

  constructor(
    private readonly variants: Variants,
    private readonly storages: Storages,
  ) {}

  /** Like {@link Variants.read}. The caller must have just read the blob's row, which shows that it still exists. */
  async read<T>(
    blob: BlobRow,
    transform: Transform,
    accept: string | undefined,
    read: (variant: Content) => Promise<T>,
    caller?: Caller,
  ): Promise<T> {
    // Before the analysis, the format is not known.
    if (!blob.analyzed || isTranscode(transform))
      return this.variants.read(blob, transform, accept, read, caller);

    const id = `${blob.id} ${blob.storage} ${JSON.stringify(resolveFormat(blob, transform, accept))}`;
    const recent = this.found.get(id);
    try {
      if (recent) return await read(recent);
    } catch (error) {
      this.found.delete(id);
      if (!hasCode(error, 'object_missing')) throw error;
    }
    const rememberAndRead = (variant: Content): Promise<T> => {
      if (this.storages.get(variant.storage).localPath?.(variant.key)) this.found.set(id, variant, 1);
      return read(variant);
    };
    return this.variants.read(blob, transform, accept, rememberAndRead, caller);
  }
}
