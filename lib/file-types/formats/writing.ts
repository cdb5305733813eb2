const SCRIPTS = [
  ['Arabic'],
  ['Armenian'],
  ['Bengali'],
  ['Cyrillic'],
  ['Devanagari'],
  ['Ethiopic'],
  ['Georgian'],
  ['Greek'],
  ['Gujarati'],
  ['Gurmukhi'],
  ['Han', 'Hiragana', 'Katakana'],
  ['Hangul'],
  ['Hebrew'],
  ['Kannada'],
  ['Khmer'],
  ['Lao'],
  ['Malayalam'],
  ['Myanmar'],
  ['Oriya'],
  ['Sinhala'],
  ['Tamil'],
  ['Telugu'],
  ['Thai'],
  ['Tibetan'],
].map((names) => names.map((name) => `\\p{scx=${name}}`).join(''));
const LETTERS_BY_SCRIPT = SCRIPTS.map((script) => new RegExp(`[${script}]`, 'gu'));

/** What all scripts share: ASCII, spaces, common punctuation, full-width forms and emoji. */
const SHARED = /[\t-~\xa0-\xbf\u2000-\u206f\u20ac\u2116\u3000\uff01-\uff5e\p{Emoji_Presentation}]|\ufe0f/gu;
const IN_NO_SCRIPT = new RegExp(`(?!${SHARED.source})[^${SCRIPTS.join('')}]`, 'gu');
const BREAK = /[\s\p{P}]/u;
const MIN_LETTERS = 4;
const MIN_SHARE = 0.95;
const MAX_RUN = 200;

/**
 * Whether the characters look like text in one non-Latin script. This check is needed because most binary data
 * is also valid UTF-16.
 */
export function isWriting(text: string): boolean {
  if (hasManyInNoScript(text)) return false;
  const letters = text.replace(SHARED, '');
  if (new Set(letters).size < MIN_LETTERS) return false;
  // A table of 16-bit numbers may stay within one script's range, but it has no spaces or punctuation.
  if (text.length > MAX_RUN && !BREAK.test(text)) return false;
  // Any two ASCII letters also read as one Chinese character.
  if (/^\p{sc=Han}+$/u.test(letters) && Buffer.from(text, 'utf16le').every((byte) => byte < 0x80))
    return false;
  return LETTERS_BY_SCRIPT.some(
    (script) => (letters.match(script)?.length ?? 0) >= MIN_SHARE * letters.length,
  );
}

/** Refuses most binary data after a few characters. Counting the letters of each script takes much longer. */
function hasManyInNoScript(text: string): boolean {
  let allowed = Math.ceil((1 - MIN_SHARE) * text.length);
  IN_NO_SCRIPT.lastIndex = 0;
  while (IN_NO_SCRIPT.test(text)) if (--allowed < 0) return true;
  return false;
}
