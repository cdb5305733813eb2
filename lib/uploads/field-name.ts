import { ActiveBlobError } from '../common/errors.js';

const MAX_DEPTH = 8;
const UNSAFE_KEYS = ['__proto__', 'constructor', 'prototype'];

/** Splits `post[tags][]` into `post`, `tags` and an empty key. A name of any other form is a single key. */
export function splitFieldName(name: string): [string, ...string[]] {
  const [, first, brackets = ''] = /^([^[\]]+)((?:\[[^[\]]*\])*)$/.exec(name) ?? [];
  return [first ?? name, ...(brackets ? brackets.slice(1, -1).split('][') : [])];
}

/** Like {@link splitFieldName}, but refuses a name that is not safe to build a body from. */
export function parseFieldName(name: string | undefined): [string, ...string[]] {
  if (!name) throw new ActiveBlobError('invalid_form', 'A form field has no name.');
  const keys = splitFieldName(name);
  checkFieldKeys(keys, name);
  return keys;
}

export function checkFieldKeys(keys: string[], name: string): void {
  const field = name.slice(0, 100);
  if (keys.length > MAX_DEPTH) {
    throw new ActiveBlobError('invalid_form', `A field name is nested deeper than ${MAX_DEPTH} levels.`, {
      field,
    });
  }
  if (keys.some((key) => UNSAFE_KEYS.includes(key))) {
    throw new ActiveBlobError('invalid_form', `A field name must not use ${UNSAFE_KEYS.join(', ')}.`, {
      field,
    });
  }
}

/** An index has at most 15 digits, so that a number can hold it exactly. */
export function isIndex(key: string): boolean {
  return /^(?:0|[1-9]\d{0,14})$/.test(key);
}

/** `files[]` and `files[0]` both mean `files`. */
export function withoutIndex(name: string): string {
  return name.replace(/\[\d*\]$/, '');
}

/** In a pattern, `[]` stands for any index and `[*]` for any key. */
export function isWildcard(key: string, depth: number): boolean {
  return depth > 0 && (key === '' || key === '*');
}

export function matchesKey(patternKey: string, depth: number, key: string): boolean {
  if (!isWildcard(patternKey, depth)) return key === patternKey;
  return patternKey === '*' ? key !== '' : isIndex(key);
}
