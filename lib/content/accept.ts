import { normalizeContentType, typeOfFilename } from './content-type.js';

const WILDCARD = /^(?:\*|application|audio|font|image|message|model|text|video)\/\*$/;

/** Whether a type matches one of the patterns: a wildcard, a type, or an extension that stands for a type. */
export function accepts(patterns: readonly string[], contentType: string): boolean {
  const type = normalizeContentType(contentType);
  return type !== undefined && overlaps(patterns, [type]);
}

export function isAcceptPattern(text: string): boolean {
  return typeof text === 'string' && resolve(text) !== undefined;
}

/** Whether some type matches both a pattern and one of `kinds`, which are normalised types or wildcards. */
export function overlaps(patterns: readonly string[], kinds: readonly string[]): boolean {
  return patterns
    .map(resolve)
    .some((range) => range !== undefined && kinds.some((kind) => covers(range, kind) || covers(kind, range)));
}

function resolve(pattern: string): string | undefined {
  const text = pattern.trim().toLowerCase();
  if (WILDCARD.test(text)) return text;
  return /^(?:\.[\w-]+)+$/.test(text) ? typeOfFilename(text) : normalizeContentType(text);
}

function covers(range: string, type: string): boolean {
  if (range === type || range === '*/*') return true;
  // HEIC is HEIF with one codec, and phones write either brand into a file named .heic.
  if (range === 'image/heic' || range === 'image/heif') return /^image\/hei[cf]$/.test(type);
  return range.endsWith('/*') && type.startsWith(range.slice(0, -1));
}
