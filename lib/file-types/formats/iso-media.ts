import type { DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';
import { IsoBoxes } from './iso-boxes.js';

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
export async function detectIsoMedia(
  file: FileBytes,
  declaredTypes: DeclaredTypes,
): Promise<string | undefined> {
  const type = typeByFirstBox(file);
  if (!type?.startsWith('video/')) return type;
  // Recorders write audio files with video brands. The tracks therefore decide, unless the client declared
  // video and did not declare audio.
  const isDeclared = (kind: string): boolean => declaredTypes.some((declared) => declared.startsWith(kind));
  if (isDeclared('video/') && !isDeclared('audio/')) return type;
  const handlers = await readHandlers(file);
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
  // Older QuickTime files have no brand. The size check rules out text such as "The free ...", whose first four
  // bytes would mean a box of at least 144 MiB.
  const isBox = QUICKTIME_FIRST_BOXES.some((name) => file.has(name, 4));
  return isBox && (size < 0x09000000 || (file.has('mdat', 4) && head.includes(0)))
    ? 'video/quicktime'
    : undefined;
}

/** The kind of each track, such as `vide` or `soun`. */
async function readHandlers(file: FileBytes): Promise<string[]> {
  const boxes = new IsoBoxes(file);
  const movie = await boxes.first('moov');
  if (!movie) return [];
  const handlers: string[] = [];
  for await (const track of boxes.all('trak', movie)) {
    const media = await boxes.first('mdia', track);
    const handler = media && (await boxes.first('hdlr', media));
    if (handler) handlers.push((await file.read(handler.start + 8, 4)).toString('latin1'));
  }
  return handlers;
}
