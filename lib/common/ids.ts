import { hash, randomUUID } from 'node:crypto';

export function isUuid(text: unknown): text is string {
  return typeof text === 'string' && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);
}

/**
 * A random UUID for a row that names a stored object. Its last eight digits are a checksum of the rest,
 * which lets upkeep tell our objects from other UUID-named ones in the same bucket.
 */
export function newObjectId(): string {
  return withChecksum(randomUUID());
}

export function isObjectId(text: string): boolean {
  return isUuid(text) && withChecksum(text) === text;
}

function withChecksum(uuid: string): string {
  const random = uuid.slice(0, 28);
  return random + hash('sha256', `activeblob:${random}`).slice(0, 8);
}
