import { decodeHeaderText } from '../sources/header-text.js';

/** React Native 0.74 to 0.76 writes the name twice: once unescaped, even its quotes, and once through `encodeURI`. */
const REACT_NATIVE =
  /^(content-disposition: form-data; name="[^"]*"); filename="(.*)"; filename\*=utf-8''(\S+)$/im;
/** The first group skips quoted text, which may itself contain `filename*=`. */
const EXTENDED =
  /^(content-disposition:(?:[^"\r]|"(?:[^"\\\r]|\\.)*")*?);[ \t]*filename\*=("?)([\w-]+'[\w-]*')(.*)$/im;
const NEXT_PARAMETER = /;[ \t]*[\w*-]+=|$/;
const TRAILING_SEPARATORS = /(?<![ \t;])[ \t;]+$/;
/** RFC 8187, section 3.2.1. */
const NOT_ALLOWED = /%(?![\da-f]{2})|[^%\w!#$&+.^`|~-]/gi;

/**
 * Percent-encodes the characters that are not allowed in `filename*`, and returns the part's headers. Returns
 * `undefined` if the part has no `filename*`. Each character of `headers` is one byte.
 */
export function repairExtendedFilename(headers: string): string | undefined {
  const [line = '', start = '', plain = '', encoded = ''] = REACT_NATIVE.exec(headers) ?? [];
  if (encodeURI(decodeHeaderText(plain)) === encoded && line)
    return headers.replace(line, () => start + parameter("utf-8''", encoded));

  if (!EXTENDED.test(headers)) return undefined;
  return headers.replace(EXTENDED, (_line, before: string, quote: string, charset: string, rest: string) => {
    const end = rest.search(quote ? /"|$/ : NEXT_PARAMETER);
    const value = rest.slice(0, end).replace(TRAILING_SEPARATORS, '');
    return before + parameter(charset, value) + rest.slice(end + quote.length);
  });
}

function parameter(charset: string, value: string): string {
  const escaped = value.replace(NOT_ALLOWED, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex')}`);
  return escaped ? `; filename*=${charset}${escaped}` : '';
}
