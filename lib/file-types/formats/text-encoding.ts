import { isWriting } from './writing.js';

/** Decodes well enough to detect a format by its ASCII parts. Returns `undefined` if the bytes are binary. */
export type TextDecoding = (bytes: Buffer) => string | undefined;

/** Tab, line ends, form feed and escape are the controls that text uses. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x08\x0e-\x1a\x1c-\x1f]/g;
const MAX_CONTROL_KINDS = 3;

/** Decodes UTF-8, a legacy code page, or the encoding that a byte-order mark names. */
export function decodeText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  return isClean(text) ? text : undefined;
}

/**
 * Decodes text with a few control characters, or UTF-16 without a byte-order mark. Binary formats can look the
 * same, so try their detectors first.
 */
export function decodeUnusualText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  if (hasFewControls(text) && hasWholePairs(text)) return text;
  const readings = [decodeUtf16(bytes, 'LE'), decodeUtf16(bytes, 'BE')].filter(isClean);
  return readings.find((wide) => /[\t-~]{2}/.test(wide)) ?? readings.find(isWriting);
}

/**
 * Decodes a file that was declared as text. Exported data may contain any number of control characters, as NUL
 * padding or as cell separators, but only a few different ones. Binary data contains many different ones.
 */
export function decodeDeclaredText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  const kinds = new Set(text.match(BINARY));
  return kinds.size <= MAX_CONTROL_KINDS && /[!-~]/.test(text) && hasWholePairs(text) ? text : undefined;
}

function decodeByMark(bytes: Buffer): string {
  const mark = bytes.toString('latin1', 0, 4);
  if (mark === '\xff\xfe\0\0') return decodeUtf32(bytes.subarray(4), 'LE');
  if (mark === '\0\0\xfe\xff') return decodeUtf32(bytes.subarray(4), 'BE');
  if (mark.startsWith('\xff\xfe')) return decodeUtf16(bytes.subarray(2), 'LE');
  if (mark.startsWith('\xfe\xff')) return decodeUtf16(bytes.subarray(2), 'BE');
  return bytes.toString('latin1', mark.startsWith('\xef\xbb\xbf') ? 3 : 0);
}

function decodeUtf16(bytes: Buffer, order: 'LE' | 'BE'): string {
  const units = bytes.subarray(0, bytes.length & ~1);
  return (order === 'LE' ? units : Buffer.from(units).swap16()).toString('utf16le');
}

export function decodeUtf32(bytes: Buffer, order: 'LE' | 'BE'): string {
  return Array.from({ length: bytes.length >> 2 }, (_, index) =>
    String.fromCharCode(Math.min(bytes[`readUInt32${order}`](index * 4), 0xfffd)),
  ).join('');
}

function isClean(text: string): boolean {
  return text.search(BINARY) < 0 && hasWholePairs(text);
}

/** A lone surrogate at the end is allowed, because the head may end in the middle of a pair. */
function hasWholePairs(text: string): boolean {
  return text.isWellFormed() || text.slice(0, -1).isWellFormed();
}

/** In random data, one byte in ten is a control character. DOS ends every text with one, even a very short text. */
function hasFewControls(text: string): boolean {
  let allowed = Math.floor(text.length / 100) + Number(text.endsWith('\x1a'));
  const controls = new RegExp(BINARY);
  while (controls.test(text)) if (--allowed < 0) return false;
  return true;
}
