import { isUtf8 } from 'node:buffer';

/**
 * Node and multer read headers as Latin-1, but most clients write UTF-8. This function decodes the text again if
 * its bytes are valid UTF-8, which real Latin-1 text almost never is.
 */
export function decodeHeaderText(text: string): string {
  const bytes = Buffer.from(text, 'latin1');
  return bytes.toString('latin1') === text && isUtf8(bytes) ? bytes.toString() : text;
}
