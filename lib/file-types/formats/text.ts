import { UNKNOWN_TYPE } from '../content-type.js';
import { needsSignature, type DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';
import { parseMarkup, type Markup } from './markup.js';
import type { TextDecoding } from './text-encoding.js';

/** How many bytes of comments and doctype may come before the first element. */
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
  declaredTypes: DeclaredTypes,
  decode: TextDecoding,
): Promise<string | undefined> {
  if (file.size === 0 && declaredTypes.every(needsSignature)) return UNKNOWN_TYPE;
  const text = decode(file.head);
  if (text === undefined) return undefined;
  const signature = SIGNATURES.find(([pattern]) => pattern.test(text));
  if (signature) return signature[1];

  let markup = parseMarkup(text);
  if (markup && !markup.root) markup = parseMarkup(decode(await file.read(0, MAX_PROLOG)) ?? text);
  const declared = plausibleDeclaredType(declaredTypes, text);
  if (declared && DELIMITED.test(declared) && startsWithMarkupCell(text)) return declared;
  return (markup && markupType(markup, declared, declaredTypes)) ?? declared ?? plainType(declaredTypes);
}

function plausibleDeclaredType(declaredTypes: DeclaredTypes, text: string): string | undefined {
  const possible = declaredTypes.filter(
    (type) => type === 'application/xml' || (type !== 'text/plain' && !needsSignature(type)),
  );
  if (/^\s*(?:<|$)/.test(text)) return possible[0];
  // Some source files have the extension of a rare XML format (.rs), and servers declare HTML by default.
  const plain = possible.filter((type) => !XML.test(type));
  return plain.find((type) => type !== 'text/html') ?? plain[0];
}

function startsWithMarkupCell(text: string): boolean {
  return /^.*<\/(?:html|svg)>[,;\t]/i.test(text);
}

function markupType(
  markup: Markup,
  declared: string | undefined,
  declaredTypes: DeclaredTypes,
): string | undefined {
  const { root = '', doctype, isXml } = markup;
  const isHtml = root === 'html' || doctype === 'html';
  if ((isHtml || root === 'svg') && declared && HOLDS_MARKUP.test(declared)) return declared;
  if (isHtml) return 'text/html';
  if (root === 'svg') return 'image/svg+xml';
  if (isXml) return declared && !DELIMITED.test(declared) ? declared : 'application/xml';
  // An HTML fragment is weak evidence, because notes and tables may also begin with a tag.
  return HTML_ELEMENT.test(root) && !declared && !declaredTypes.includes('text/plain')
    ? 'text/html'
    : undefined;
}

/** Windows declares CSV as Excel's type. */
function plainType(declaredTypes: DeclaredTypes): string {
  return declaredTypes.length === 1 && declaredTypes[0] === 'application/vnd.ms-excel'
    ? 'text/csv'
    : 'text/plain';
}
