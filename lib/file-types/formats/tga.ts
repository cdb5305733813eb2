import type { DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';

const TGA = 'image/x-tga';
const HEADER_BYTES = 18;
/** Image types: palette, true colour and grey, and then the same three with run-length encoding. */
const PICTURE_KINDS = [1, 2, 3, 9, 10, 11];
const DEPTHS = [8, 15, 16, 24, 32];

/** TGA has no signature, so the header must be plausible and the client must declare the type. */
export function detectTga({ head }: FileBytes, declaredTypes: DeclaredTypes): string | undefined {
  if (!declaredTypes.includes(TGA) || head.length <= HEADER_BYTES) return undefined;
  const isKnown = head.readUInt8(1) <= 1 && PICTURE_KINDS.includes(head.readUInt8(2));
  const hasPixels = head.readUInt16LE(12) > 0 && head.readUInt16LE(14) > 0;
  return isKnown && hasPixels && DEPTHS.includes(head.readUInt8(16)) ? TGA : undefined;
}
