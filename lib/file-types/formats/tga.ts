import type { Claims } from '../claims.js';
import type { FileBytes } from '../file-bytes.js';

const TGA = 'image/x-tga';
const HEADER_BYTES = 18;
/** With a palette, in full colour or in grey; then the same with runs. */
const PICTURE_KINDS = [1, 2, 3, 9, 10, 11];
const DEPTHS = [8, 15, 16, 24, 32];

/** TGA has no signature, so it takes a header that makes sense and the sender's word. */
export function detectTga({ head }: FileBytes, claims: Claims): string | undefined {
  if (!claims.includes(TGA) || head.length <= HEADER_BYTES) return undefined;
  const isKnown = head.readUInt8(1) <= 1 && PICTURE_KINDS.includes(head.readUInt8(2));
  const hasPixels = head.readUInt16LE(12) > 0 && head.readUInt16LE(14) > 0;
  return isKnown && hasPixels && DEPTHS.includes(head.readUInt8(16)) ? TGA : undefined;
}
