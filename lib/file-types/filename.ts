const MAX_BYTES = 255;
/** Control characters, lone surrogates, line separators, the byte-order mark, and text direction overrides. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\ufeff\u202a-\u202e\u2066-\u2069]/gu;
const EXTENSION = /(?:\.tar)?\.[^.\s]{1,16}$/u;
const NO_NAME = /^[.\s]*$/;
/** The filename that browsers give to a `Blob` in a form, such as a picture from a canvas. */
const UNNAMED_BLOB = 'blob';

/** Returns a base name that is safe to store, show and send. An ordinary name is only normalised to NFC. */
export function safeFilename(raw: string | undefined, fallbackExtension?: string | null): string {
  const base = (raw ?? '')
    .replace(UNSAFE, '')
    .split(/[/\\]/)
    .findLast((part) => part.trim() !== '');
  const name = shorten(dropMiddle(base?.trim() ?? '').normalize('NFC'));
  if (name === UNNAMED_BLOB && fallbackExtension) return `${name}.${fallbackExtension}`;
  if (!NO_NAME.test(name)) return name;
  return fallbackExtension ? `file.${fallbackExtension}` : 'file';
}

/** Normalising a long run of accents takes quadratic time. Only the two ends of a long name are kept anyway. */
function dropMiddle(name: string): string {
  return name.length > 2048 ? (name.slice(0, 1024) + name.slice(-128)).replace(UNSAFE, '') : name;
}

function shorten(name: string): string {
  if (Buffer.byteLength(name) <= MAX_BYTES) return name;
  const extension = EXTENSION.exec(name)?.[0] ?? '';
  const stem = name.slice(0, name.length - extension.length);
  const room = MAX_BYTES - Buffer.byteLength(extension);
  const graphemes = Array.from(new Intl.Segmenter().segment(stem), ({ segment }) => segment);
  return (takeBytes(graphemes, room) || takeBytes(stem, room)).trimEnd() + extension;
}

function takeBytes(characters: Iterable<string>, room: number): string {
  let taken = '';
  for (const character of characters) {
    room -= Buffer.byteLength(character);
    if (room < 0) break;
    taken += character;
  }
  return taken;
}
