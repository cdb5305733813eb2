import { invalidSource, type SourceContent } from './source-content.js';

/** Browsers leave the commas of a recording's type unescaped: `video/webm;codecs=vp8,opus;base64,`. */
const DATA_URI = /^data:([^,]{0,255};\s?codecs=[\w.," ]{1,255};base64|[^,]*),/i;

export function openBase64(input: string): SourceContent {
  const text = input.trim();
  const [prefix, mediaType] = DATA_URI.exec(text) ?? [];
  if (prefix === undefined || mediaType === undefined) return contentOf(decodeBase64(text));

  const payload = text.slice(prefix.length);
  const bytes = /;\s*base64$/i.test(mediaType.trimEnd())
    ? decodeBase64(payload.includes('%') ? decodePercents(payload).toString('latin1') : payload)
    : decodePercents(payload);
  return contentOf(bytes, mediaType.split(';', 1)[0] || undefined);
}

function contentOf(bytes: Buffer, contentType?: string): SourceContent {
  return { bytes, size: bytes.length, contentType };
}

/** Validates the text first, because Node's decoder skips invalid characters and would return the wrong bytes. */
function decodeBase64(text: string): Buffer {
  const joined = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .join('');
  const padding = joined.endsWith('==') ? 2 : Number(joined.endsWith('='));
  const digits = joined.slice(0, joined.length - padding);

  const stray = /[^\w+/-]/u.exec(digits);
  if (stray) {
    const advice = stray[0] === ' ' ? ' A form or query string may have turned a "+" into it.' : '';
    throw invalidSource(
      `The base64 text has a stray ${JSON.stringify(stray[0])} after ${stray.index} characters.${advice}`,
    );
  }
  if (digits.length % 4 === 1 || (padding > 0 && joined.length % 4 !== 0)) {
    throw invalidSource('The base64 text is cut short or wrongly padded.');
  }
  return Buffer.from(digits, 'base64');
}

/** Decodes to bytes, which do not have to be UTF-8. A "%" without two hex digits is kept, as in browsers. */
function decodePercents(text: string): Buffer {
  const binary = Buffer.from(text)
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(binary, 'latin1');
}
