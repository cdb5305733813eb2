import { needsProof, type Claims } from '../claims.js';
import { UNKNOWN_TYPE } from '../content-type.js';
import type { FileBytes } from '../file-bytes.js';
import { parseMarkup, type Markup } from './markup.js';
import type { TextDecoding } from './text-encoding.js';

/** How far comments and a doctype may push the first element. */
const MAX_PROLOG = 256 * 1024;
const XML = /[/+]xml$/;
const HTML_ELEMENT =
  /^(?:a|b|body|br|div|font|form|h[1-6]|head|iframe|img|link|meta|p|script|span|style|table|title)$/;
/** Formats whose own text may begin with HTML or SVG. */
const HOLDS_MARKUP = /^(?:text\/(?:html|jsx|markdown|mdx|x-.+)|application\/(?:x-httpd-php|xhtml\+xml))$/;
const DELIMITED = /^text\/(?:csv|tab-separated-values)$/;
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^\{\\rtf\d/, 'application/rtf'],
  [/^%!PS/, 'application/postscript'],
  [/^BEGIN:VCALENDAR\s/i, 'text/calendar'],
  [/^BEGIN:VCARD\s/i, 'text/vcard'],
  [/^WEBVTT(?:\s|$)/, 'text/vtt'],
];

export async function detectText(
  file: FileBytes,
  claims: Claims,
  decode: TextDecoding,
): Promise<string | undefined> {
  if (file.size === 0 && claims.every(needsProof)) return UNKNOWN_TYPE;
  const text = decode(file.head);
  if (text === undefined) return undefined;
  const signed = SIGNATURES.find(([pattern]) => pattern.test(text));
  if (signed) return signed[1];

  let markup = parseMarkup(text);
  if (markup && !markup.root) markup = parseMarkup(decode(await file.read(0, MAX_PROLOG)) ?? text);
  const claimed = claimedType(claims, text);
  if (claimed && DELIMITED.test(claimed) && startsWithMarkupCell(text)) return claimed;
  return (markup && markupType(markup, claimed, claims)) ?? claimed ?? plainType(claims);
}

function claimedType(claims: Claims, text: string): string | undefined {
  const possible = claims.filter(
    (type) => type === 'application/xml' || (type !== 'text/plain' && !needsProof(type)),
  );
  if (/^\s*(?:<|$)/.test(text)) return possible[0];
  // Source files share extensions with obscure XML formats (.rs), and servers declare HTML by default.
  const plain = possible.filter((type) => !XML.test(type));
  return plain.find((type) => type !== 'text/html') ?? plain[0];
}

function startsWithMarkupCell(text: string): boolean {
  return /^.*<\/(?:html|svg)>[,;\t]/i.test(text);
}

function markupType(markup: Markup, claimed: string | undefined, claims: Claims): string | undefined {
  const { root = '', doctype, isXml } = markup;
  const isHtml = root === 'html' || doctype === 'html';
  if ((isHtml || root === 'svg') && claimed && HOLDS_MARKUP.test(claimed)) return claimed;
  if (isHtml) return 'text/html';
  if (root === 'svg') return 'image/svg+xml';
  if (isXml) return claimed && !DELIMITED.test(claimed) ? claimed : 'application/xml';
  // A fragment proves little: notes and tables begin with a tag too.
  return HTML_ELEMENT.test(root) && !claimed && !claims.includes('text/plain') ? 'text/html' : undefined;
}

/** Windows declares CSV as Excel's type. */
function plainType(claims: Claims): string {
  return claims.length === 1 && claims[0] === 'application/vnd.ms-excel' ? 'text/csv' : 'text/plain';
}
