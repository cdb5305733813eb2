import { fileTypeFromBuffer } from 'file-type';
import { normalizeContentType } from '../content-type.js';
import type { DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';
import { detectRawSignature, detectRawTiff } from './raw-photo.js';

const DECLARABLE_RAW_PHOTO = /^image\/x-(?:adobe-dng|canon-cr2|nikon-nef|pentax-pef|sony-arw)$/;
const BITMAP_HEADER_SIZES = [12, 16, 40, 52, 56, 64, 108, 124];
/** The "placeable" header, or else the plain one in its two kinds and two versions ([MS-WMF] 2.3.2). */
const WMF_STARTS = [
  '\xd7\xcd\xc6\x9a',
  ...['\x01', '\x02'].flatMap((kind) => [`${kind}\0\x09\0\0\x01`, `${kind}\0\x09\0\0\x03`]),
];

/**
 * Extra checks for types that `file-type` detects by only two to four bytes. Encrypted or compressed files can
 * match those bytes by chance.
 */
const CONFIRMATIONS: Record<string, (file: FileBytes) => boolean> = {
  'application/x-bzip2': (file) => file.has('1AY&SY', 4),
  'application/x-msdownload': (file) =>
    file.head.length > 64 && file.has('PE\0\0', file.head.readUInt32LE(60)),
  'audio/aiff': (file) => file.has('AIF', 8),
  'image/bmp': ({ head }) => head.length > 18 && BITMAP_HEADER_SIZES.includes(head.readUInt32LE(14)),
  'image/gif': (file) => file.has('GIF87a') || file.has('GIF89a'),
  'image/vnd.microsoft.icon': ({ head }) =>
    head.length > 22 && head.readUInt16LE(4) > 0 && head.readUInt32LE(18) >= 6 + 16 * head.readUInt16LE(4),
  'video/mp2t': (file) => hasPackets(file, 0, 188) || hasPackets(file, 4, 192),
  // These types have their own, stricter detectors.
  'application/pdf': () => false,
  'audio/aac': () => false,
  'audio/mpeg': () => false,
  'video/quicktime': () => false,
};
/** These types also have short signatures, but no extra check is possible. The client must declare the type too. */
const MUST_BE_DECLARED =
  /^(?:audio\/(?:ac3|x-musepack)|image\/jxr|application\/(?:postscript|x-(?:apple-diskimage|arj|compress|cpio|shockwave-flash)))$/;

/**
 * Detects the formats that `file-type` does not know or does not always recognise, and those for which it would
 * read past the head or decompress data.
 */
export function detectCommonSignature(
  file: FileBytes,
  declaredTypes: DeclaredTypes,
): Promise<string> | string | undefined {
  if (file.has('\xff\xd8\xff') && !file.has('\xf7', 3)) return 'image/jpeg';
  if (file.has('\x89PNG\r\n\x1a\n')) return 'image/png';
  if (file.has('\x1f\x8b\x08')) return 'application/gzip';
  // A tar archive must be detected before the PDF detector finds a PDF inside it.
  if (file.has('ustar\0', 257) || file.has('ustar  \0', 257)) return 'application/x-tar';
  if (
    file.has('WAVE', 8) &&
    ['RIFF', 'RIFX', 'RF64', 'BW64'].some((id) => file.has(id)) &&
    file.head.includes(0)
  )
    return 'audio/wav';
  if (file.has('caff\0\x01')) return 'audio/x-caf';
  if (file.has('.snd\0\0')) return 'audio/basic';
  if (file.has('OggS\0')) return oggType(file.head);
  if (file.has('II*\0') || file.has('MM\0*')) return tiffType(file, declaredTypes);
  if (file.has('AT&TFORM') && (file.has('DJVU', 12) || file.has('DJVM', 12))) return 'image/vnd.djvu';
  if (file.has('\x01\0\0\0') && file.has(' EMF', 40)) return 'image/emf';
  if (WMF_STARTS.some((start) => file.has(start))) return 'image/wmf';
  if (file.has('x\x9f>"')) return 'application/vnd.ms-tnef';
  if (file.has('\xe4R\\{\x8c\xd8\xa7M')) return 'application/onenote';
  return detectRawSignature(file);
}

export async function detectOtherSignature(
  file: FileBytes,
  declaredTypes: DeclaredTypes,
): Promise<string | undefined> {
  // `file-type` skips a byte-order mark or a tag, and detects the bytes after it. `CONFIRMATIONS` would then
  // check the wrong bytes.
  if (file.has('\xef\xbb\xbf') || file.has('ID3')) return undefined;
  const type = await askFileType(file);
  if (type === undefined) return undefined;
  if (MUST_BE_DECLARED.test(type) || (type === 'image/jxl' && file.has('\xff\x0a'))) {
    return declaredTypes.includes(type) || file.has('%!PS') || file.has('\xc5\xd0\xd3\xc6')
      ? type
      : undefined;
  }
  return (CONFIRMATIONS[type]?.(file) ?? true) ? type : undefined;
}

async function askFileType({ head }: FileBytes): Promise<string | undefined> {
  // `file-type` throws on some damaged headers. The type of such a file is unknown.
  const found = await fileTypeFromBuffer(head).catch(() => undefined);
  return normalizeContentType(found?.mime);
}

/**
 * A raw photo with an unusual layout looks like any other TIFF, so the declared type counts too. `file-type` is not
 * asked, because it takes an ordinary TIFF for a raw photo by a printing tag or by the number of its tags.
 */
async function tiffType(file: FileBytes, declaredTypes: DeclaredTypes): Promise<string> {
  const found = await detectRawTiff(file);
  return found ?? declaredTypes.find((type) => DECLARABLE_RAW_PHOTO.test(type)) ?? 'image/tiff';
}

/** Every stream names its codec before any data follows. The streams may come in any order. */
function oggType(head: Buffer): string {
  const start = head.toString('latin1', 0, 1024);
  const hasAny = (...codecs: string[]): boolean => codecs.some((codec) => start.includes(codec));
  if (hasAny('\x80theora', '\x01video\0', 'OVP80')) return 'video/ogg';
  return hasAny('\x01vorbis', 'OpusHead', '\x7fFLAC', 'Speex   ') ? 'audio/ogg' : 'application/ogg';
}

function hasPackets(file: FileBytes, first: number, size: number): boolean {
  return [0, 1, 2, 3].every((packet) => file.has('G', first + packet * size));
}
