import { hash } from 'node:crypto';
import { ActiveBlobError } from '../../common/errors.js';

/** One tenant's part of the blobs. */
export interface Scope {
  /** The app's own text, of any length and with any characters. */
  name: string;
  /** 32 hex digits that stand for the name in rows and tokens. */
  key: string;
}

/** A numeric id names the same scope as its digits do. `subject` says where a wrong value came from. */
export function scopeNamed(given: unknown, subject: string): Scope {
  if (typeof given !== 'string' && typeof given !== 'bigint' && !Number.isFinite(given))
    throw new ActiveBlobError('misused', `${subject} must be a string or a number.`);
  const name = String(given);
  return { name, key: hash('sha256', encodeName(name)).slice(0, 32) };
}

/** PostgreSQL's text takes neither NUL nor a lone surrogate, so names are stored as JSON strings. */
export function encodeName(name: string): string {
  return JSON.stringify(name);
}

export function decodeScope(encodedName: string): Scope {
  return scopeNamed(JSON.parse(encodedName), 'A stored scope');
}
