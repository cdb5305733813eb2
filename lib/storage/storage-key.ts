import { ActiveBlobError } from '../common/errors.js';

export function isStorageKey(key: string): boolean {
  return /^[A-Za-z0-9][\w-]{1,199}$/.test(key);
}

/** Throws on an invalid key, so that a key cannot point outside its storage. */
export function checkKey(key: string): string {
  if (isStorageKey(key)) return key;
  throw new ActiveBlobError(
    'misused',
    `${JSON.stringify(key)} is not a valid storage key: use 2 to 200 letters, digits, "-" and "_".`,
  );
}
