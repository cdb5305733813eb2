import { isAscii } from 'node:buffer';

/**
 * This is enough to decide, because text in another encoding is rarely valid UTF-8 for more than a few
 * characters.
 */
const ENOUGH_BYTES = 1024 ** 2;
const NOT_ASCII = /[\u0080-\uffff]/;

/**
 * How many bytes are searched for a non-ASCII character. Downloads get less, because a browser ignores the
 * charset of a file that it saves.
 */
export const CHARSET_SEARCH_BYTES = { inline: 16 * 1024 ** 2, attachment: 1024 ** 2 } as const;

/** Whether the header must name the encoding. JSON is always UTF-8, and XML names its own. */
export function takesCharset(contentType: string): boolean {
  return contentType.startsWith('text/');
}

/**
 * Whether the bytes are UTF-8 and contain a non-ASCII character. They may end in the middle of a character.
 * ASCII bytes alone do not prove UTF-8: ISO-2022-JP and much UTF-16 text use only those bytes, and text in any
 * encoding may start with them.
 */
export async function isUtf8Text(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<boolean> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  let decodedBytes = 0;
  let found = false;
  for await (const chunk of chunks) {
    if (decodedBytes === 0 && isAscii(chunk)) continue;
    try {
      const text = decoder.decode(chunk, { stream: true });
      found ||= NOT_ASCII.test(text);
    } catch {
      return false;
    }
    decodedBytes += chunk.length;
    if (found && decodedBytes > ENOUGH_BYTES) break;
  }
  return found;
}

export function withUtf8(contentType: string): string {
  return `${contentType}; charset=utf-8`;
}
