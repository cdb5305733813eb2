import { isWriting } from './writing.js';

/** Gives text that is good for telling formats by their ASCII parts, or `undefined` if the bytes are binary. */
export type TextDecoding = (bytes: Buffer) => string | undefined;

/** Tab, line ends, form feed and escape are the controls that text uses. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x08\x0e-\x1a\x1c-\x1f]/g;
/** Except at the end, where the head may cut a pair. */
const LONE_SURROGATE = /\p{Cs}(?!$)/u;
const MOST_CONTROL_KINDS = 3;

/** UTF-8, a legacy code page, or what a byte-order mark announces. */
export function decodeText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  return isClean(text) ? text : undefined;
}

/** Text with a few stray controls, or UTF-16 without a mark. Binary formats can look so: ask this last. */
export function decodeUnusualText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  if (hasFewControls(text) && !LONE_SURROGATE.test(text)) return text;
  const readings = [decodeUtf16(bytes, 'LE'), decodeUtf16(bytes, 'BE')].filter(isClean);
  return readings.find((wide) => /[\t-~]{2}/.test(wide)) ?? readings.find(isWriting);
}

/** Exports pad with NULs or part cells with a control, however many. Binary data uses all kinds of them. */
export function decodeClaimedText(bytes: Buffer): string | undefined {
  const text = decodeByMark(bytes);
  const kinds = new Set(text.match(BINARY));
  return kinds.size <= MOST_CONTROL_KINDS && /[!-~]/.test(text) && !LONE_SURROGATE.test(text)
    ? text
    : undefined;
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

function decodeUtf32(bytes: Buffer, order: 'LE' | 'BE'): string {
  return Array.from({ length: bytes.length >> 2 }, (_, index) =>
    String.fromCharCode(Math.min(bytes[`readUInt32${order}`](index * 4), 0xfffd)),
  ).join('');
}

function isClean(text: string): boolean {
  return text.search(BINARY) < 0 && !LONE_SURROGATE.test(text);
}

/** Noise has one control in ten bytes. DOS ends even the shortest text with one. */
function hasFewControls(text: string): boolean {
  let allowed = Math.floor(text.length / 100) + Number(text.endsWith('\x1a'));
  const controls = new RegExp(BINARY);
  while (controls.test(text)) if (--allowed < 0) return false;
  return true;
}
