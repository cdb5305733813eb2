import { safeFilename } from '../../file-types/filename.js';

const MAX_BYTES = 255;
const FORBIDDEN_ON_WINDOWS = /[<>:"|?*]/g;
/** Windows reads these names as devices, also if an extension follows. */
const DEVICE_NAME = /^(?=(?:con|conin\$|conout\$|prn|aux|nul|(?:com|lpt)[\d¹²³]) *(?:\.|$))/i;
const EXTENSION = /(?<=.)(?:\.tar)?\.[^.\s]{1,16}$/u;

/**
 * Returns a name for each file that Windows, macOS and Linux can all unpack, and that none of them confuses with
 * another. The first file with a name keeps it, and later ones get a number, as in `photo (2).jpg`.
 */
export function entryNames(filenames: readonly string[]): string[] {
  const names = filenames.map(portableName);
  // A numbered name must not take the name of a later file.
  const taken = new Set(names.map(comparisonKey));
  const lastNumbers = new Map<string, number>();

  return names.map((name) => {
    const key = comparisonKey(name);
    let number = lastNumbers.get(key);
    if (number === undefined) {
      lastNumbers.set(key, 1);
      return name;
    }
    let numbered: string;
    do numbered = withSuffix(name, ` (${++number})`);
    while (taken.has(comparisonKey(numbered)));
    lastNumbers.set(key, number);
    taken.add(comparisonKey(numbered));
    return numbered;
  });
}

function portableName(filename: string): string {
  const name = safeFilename(filename).replace(FORBIDDEN_ON_WINDOWS, '_');
  // Windows drops dots and spaces at the end of a name. The second pass shortens a name that the prefix made too long.
  const trim = (text: string): string => text.replace(/[.\s]+$/, '');
  return trim(safeFilename(trim(name).replace(DEVICE_NAME, '_')));
}

/** File systems may ignore case, Unicode normalisation and invisible characters. Both case mappings are needed for `ẞ`. */
function comparisonKey(name: string): string {
  const visible = name.replace(/\p{Default_Ignorable_Code_Point}/gu, '');
  return visible.normalize('NFD').toLowerCase().toUpperCase().normalize('NFD');
}

function withSuffix(name: string, suffix: string): string {
  const extension = EXTENSION.exec(name)?.[0] ?? '';
  const stem = name.slice(0, name.length - extension.length);
  const room = new Uint8Array(MAX_BYTES - Buffer.byteLength(suffix + extension));
  // `encodeInto` stops before the first character that does not fit.
  const { read } = new TextEncoder().encodeInto(stem, room);
  return stem.slice(0, read) + suffix + extension;
}
