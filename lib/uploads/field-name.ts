import { ActiveBlobError } from '../common/errors.js';

const MAX_DEPTH = 8;
const UNSAFE_KEYS = ['__proto__', 'constructor', 'prototype'];

/** The keys of a name such as `post[tags][]`: `post`, `tags` and ``. Any other shape is one key. */
export function parseFieldName(name: string | undefined): [string, ...string[]] {
  if (!name) throw new ActiveBlobError('invalid_form', 'A form field has no name.');
  const [, first, brackets = ''] = /^([^[\]]+)((?:\[[^[\]]*\])*)$/.exec(name) ?? [];
  const keys: [string, ...string[]] = [first ?? name, ...(brackets ? brackets.slice(1, -1).split('][') : [])];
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
  return keys;
}

/** `files[]` and `files[0]` both mean `files`. */
export function withoutIndex(name: string): string {
  return name.replace(/\[\d*\]$/, '');
}
