import type { Claims } from '../claims.js';
import type { FileBytes } from '../file-bytes.js';

const MAX_BOXES = 256;
const PATH_TO_HANDLER = ['moov', 'trak', 'mdia', 'hdlr'];
const QUICKTIME_FIRST_BOXES = ['moov', 'mdat', 'wide', 'free', 'skip', 'pnot'];
const TYPE_BY_BRAND: readonly (readonly [RegExp, string])[] = [
  [/^avi[fs]/, 'image/avif'],
  [/^hei[cxms]/, 'image/heic'],
  [/^hev[cxms]/, 'image/heic-sequence'],
  [/^m[is]f[12](?:.{4})*?avi[fs]/s, 'image/avif'],
  [/^mif[12]/, 'image/heif'],
  [/^msf1/, 'image/heif-sequence'],
  [/^crx /, 'image/x-canon-cr3'],
  [/^(?:M4[ABP]|F4[AB]) /, 'audio/mp4'],
  [/^qt {2}/, 'video/quicktime'],
  [/^3g2/, 'video/3gpp2'],
  [/^3g/, 'video/3gpp'],
];

/** MP4, QuickTime, HEIF and AVIF, which share one container. */
export async function detectIsoMedia(file: FileBytes, claims: Claims): Promise<string | undefined> {
  const type = typeByFirstBox(file);
  if (!type?.startsWith('video/')) return type;
  // Recorders write sound under the brands of video. It stays a video only if the sender calls it nothing else.
  const isClaimed = (kind: string): boolean => claims.some((claim) => claim.startsWith(kind));
  if (isClaimed('video/') && !isClaimed('audio/')) return type;
  const handlers = await readHandlers(file, { boxes: MAX_BOXES }, 0, file.size);
  return handlers.includes('soun') && !handlers.includes('vide') ? 'audio/mp4' : type;
}

function typeByFirstBox(file: FileBytes): string | undefined {
  const { head } = file;
  if (head.length < 12) return undefined;
  const size = head.readUInt32BE(0);
  if (file.has('ftyp', 4) && file.has('\0\0')) {
    const brands = head.toString('latin1', 8, Math.max(size, 12));
    return TYPE_BY_BRAND.find(([pattern]) => pattern.test(brands))?.[1] ?? 'video/mp4';
  }
  // Older QuickTime has no brand. Text such as "The free ..." would start with a box of at least 144 MiB.
  const isBox = QUICKTIME_FIRST_BOXES.some((name) => file.has(name, 4));
  return isBox && (size < 0x09000000 || (file.has('mdat', 4) && head.includes(0)))
    ? 'video/quicktime'
    : undefined;
}

/** The kind of each track, such as `vide` or `soun`. */
async function readHandlers(
  file: FileBytes,
  budget: { boxes: number },
  start: number,
  end: number,
  depth = 0,
): Promise<string[]> {
  const handlers: string[] = [];
  for (let position = start; position < end && budget.boxes-- > 0;) {
    const box = await file.read(position, 20);
    if (box.length < 20) break;
    const isLarge = box.readUInt32BE(0) === 1;
    const size = isLarge ? Number(box.readBigUInt64BE(8)) : box.readUInt32BE(0) || end - position;
    const name = box.toString('latin1', 4, 8);
    if (name === PATH_TO_HANDLER[depth]) {
      if (name === 'hdlr') return [box.toString('latin1', 16, 20)];
      const content = position + (isLarge ? 16 : 8);
      handlers.push(...(await readHandlers(file, budget, content, position + size, depth + 1)));
      if (name !== 'trak') break;
    }
    position += size;
  }
  return handlers;
}
