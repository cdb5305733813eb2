import { newObjectId } from '../../common/ids.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { MirrorStorage } from '../../storage/mirror.storage.js';
import { objectFromBytes } from '../../storage/storage-object.js';

/** The storages that each hold a copy of their own, the primary first. */
export function placesOf(storage: BlobStorage): BlobStorage[] {
  return storage instanceof MirrorStorage
    ? [storage.primary, ...storage.mirrors].flatMap(placesOf)
    : [storage];
}

export function describePlace(storage: string, index: number): string {
  return `${index === 0 ? '' : `mirror ${index} of `}storage "${storage}"`;
}

/** Two adapters may be one folder or bucket, and only an object written to one and seen in the other can tell. */
export async function apartFrom(targets: BlobStorage[], sources: BlobStorage[]): Promise<BlobStorage[]> {
  const key = newObjectId();
  const probe = objectFromBytes(Buffer.from('probe'), 'text/plain');
  try {
    for (const target of targets) await target.put(key, probe);
    const seen = await Promise.all(sources.map((source) => source.stat(key)));
    return sources.filter((_, at) => seen[at] === null);
  } finally {
    await Promise.allSettled(targets.map((target) => target.delete(key)));
  }
}
