import { ActiveBlobError } from '../common/errors.js';
import type { BlobField } from './blob-field.js';
import { type FieldInput, findInput, inputAt } from './field-input.js';
import { checkFieldKeys, isWildcard, matchesKey, parseFieldName } from './field-name.js';
import type { SentFiles } from './sent-files.js';

interface Found {
  keys: string[];
  value: unknown;
}

/** Moves the signed ids out of a JSON or URL-encoded body. */
export function takeSignedIds(body: unknown, fields: BlobField[], sent: SentFiles): void {
  if (!isObject(body)) return;
  const add = (input: FieldInput, value: unknown): void => {
    for (const item of [value].flat()) sent.addText(input, signedIdIn(item, input));
  };

  for (const field of fields) {
    for (const { keys, value } of take(body, parseFieldName(field.field), [])) {
      const input = inputAt(field, keys);
      checkFieldKeys(keys, input.rules.field);
      add(input, value);
    }
  }
  // A parser that does not nest fields keeps the whole name as the key, such as `files[]`.
  for (const name of Object.keys(body)) {
    const input = findInput(fields, name);
    if (!input) continue;
    parseFieldName(name);
    add(input, remove(body, name));
  }
}

function signedIdIn(value: unknown, { rules: { field } }: FieldInput): string {
  const signedId = isObject(value) ? value.signedId : (value ?? '');
  if (typeof signedId === 'string') return signedId;
  throw new ActiveBlobError('invalid_form', 'This field takes a file or a signed id.', { field });
}

/** Removes and returns the values that match `pattern`. `above` has the keys that lead to `parent`. */
function take(parent: unknown, pattern: string[], above: string[]): Found[] {
  if (!isObject(parent)) return [];
  const depth = above.length;
  const [patternKey = '', next] = pattern.slice(depth);
  return Object.keys(parent)
    .filter((key) => matchesKey(patternKey, depth, key))
    .flatMap((key) => {
      const keys = [...above, key];
      if (next === undefined) return [{ keys, value: remove(parent, key) }];
      const child = parent[key];
      const found = take(child, pattern, keys);
      // With `photos[*]`, `photos` contained only files. We remove it, because a multipart body would not have it.
      const heldOnlyFiles =
        depth === pattern.length - 2 && isWildcard(next, depth + 1) && !isWildcard(patternKey, depth);
      if (heldOnlyFiles && isObject(child) && Object.keys(child).length === 0) remove(parent, key);
      return found;
    });
}

function remove(parent: Record<string, unknown>, key: string): unknown {
  const value = parent[key];
  Reflect.deleteProperty(parent, key);
  return value;
}

/** A raw body is a Buffer, and its indexes are not fields. */
function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);
}
