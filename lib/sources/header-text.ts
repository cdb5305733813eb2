import { isUtf8 } from 'node:buffer';

/** Node and multer read headers as Latin-1, while clients write UTF-8. True Latin-1 is almost never valid UTF-8. */
export function decodeHeaderText(text: string): string {
  const bytes = Buffer.from(text, 'latin1');
  return bytes.toString('latin1') === text && isUtf8(bytes) ? bytes.toString() : text;
}
