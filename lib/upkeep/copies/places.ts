import { realpath } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { MirrorStorage } from '../../storage/mirror.storage.js';
import { objectFromBytes } from '../../storage/storage-object.js';

const PROBE = objectFromBytes(Buffer.from('probe'), 'text/plain');

/** Returns the places of a storage: the folders or buckets that each hold their own copy. The primary comes first. */
export function placesOf(storage: BlobStorage): BlobStorage[] {
  return storage instanceof MirrorStorage
    ? [storage.primary, ...storage.mirrors].flatMap(placesOf)
    : [storage];
}

export function describePlace(storage: string, index: number): string {
  return `${index === 0 ? '' : `mirror ${index} of `}storage "${storage}"`;
}

/**
 * Returns the sources that are not the same place as a target. Two adapters may use one folder or bucket. The only way
 * to find out is to write a new object to one and look for it in the other.
 */
export async function separateSources(
  targets: BlobStorage[],
  sources: BlobStorage[],
  key: string,
): Promise<BlobStorage[]> {
  try {
    for (const target of targets) await target.put(key, PROBE);
    const seen = await Promise.all(sources.map((source) => source.stat(key)));
    return sources.filter((_, at) => seen[at] === null);
  } finally {
    await Promise.allSettled(targets.map((target) => target.delete(key)));
  }
}

/**
 * Whether a target serves an object that only the source has. Returns false if the source is full or read-only, because
 * it cannot be tested then.
 */
export async function readsThrough(
  targets: BlobStorage[],
  source: BlobStorage,
  key: string,
): Promise<boolean> {
  try {
    await source.put(key, PROBE);
    await Promise.any(targets.map(async (target) => buffer(await target.get(key))));
    return true;
  } catch {
    return false;
  } finally {
    await source.delete(key).catch(() => undefined);
  }
}

/** A symbolic link can join two folders for only some keys, and a probe object cannot detect that. */
export async function isSameFile(key: string, a: BlobStorage, b: BlobStorage): Promise<boolean> {
  const paths = [a, b].flatMap((place) => place.localPath?.(key) ?? []);
  if (paths.length < 2) return false;
  const [first, second] = await Promise.all(paths.map((path) => realpath(path).catch(() => path)));
  return first === second;
}
