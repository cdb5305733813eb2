import { normalizeContentType, typeOfFilename } from './content-type.js';

const WILDCARD = /^(?:\*|application|audio|font|image|message|model|text|video)\/\*$/;

/** Whether a type matches one of the patterns: a wildcard, a type, or an extension that stands for a type. */
export function accepts(patterns: readonly string[], contentType: string): boolean {
  const type = normalizeContentType(contentType);
  return type !== undefined && overlaps(patterns, [type]);
}

export function isAcceptPattern(text: string): boolean {
  return typeof text === 'string' && resolve(text).length > 0;
}

/** Whether some type matches both a pattern and one of `kinds`, which are normalised types or wildcards. */
export function overlaps(patterns: readonly string[], kinds: readonly string[]): boolean {
  return patterns
    .flatMap(resolve)
    .some((range) => kinds.some((kind) => covers(range, kind) || covers(kind, range)));
}

function resolve(pattern: string): string[] {
  const text = pattern.trim().toLowerCase();
  if (WILDCARD.test(text)) return [text];
  const isExtension = /^(?:\.[\w-]+)+$/.test(text);
  const type = isExtension ? typeOfFilename(text) : normalizeContentType(text);
  if (type === undefined) return [];
  // Phones write either brand into a .heic file, since HEIC is only HEIF with a particular codec.
  if (/^image\/hei[cf]$/.test(type)) return ['image/heic', 'image/heif'];
  // These containers have the same extension for video and for audio only.
  const container = isExtension && /\/(mp4|ogg|webm)$/.exec(type)?.[1];
  return container && text === `.${container}` ? [`audio/${container}`, `video/${container}`] : [type];
}

function covers(range: string, type: string): boolean {
  return range === type || range === '*/*' || (range.endsWith('/*') && type.startsWith(range.slice(0, -1)));
}
