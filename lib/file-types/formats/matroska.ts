import type { FileBytes } from '../file-bytes.js';

const MAX_ELEMENTS = 512;
const CLUSTER = 0x1f43b675;
const DOC_TYPE = 0x4282;
const TRACK_TYPE = 0x83;
/** The header, Segment, Tracks and TrackEntry: the elements whose children matter. */
const PARENTS = [0x1a45dfa3, 0x18538067, 0x1654ae6b, 0xae];
const VIDEO_TRACK = 1;
const AUDIO_TRACK = 2;

/** Detects WebM and Matroska. Both use the same extension for video and for audio only, so the tracks decide. */
export async function detectMatroska(file: FileBytes): Promise<string | undefined> {
  if (!file.has('\x1a\x45\xdf\xa3')) return undefined;
  let subtype: string | undefined;
  const tracks = new Set<number | undefined>();
  for (let position = 0, count = 0; count < MAX_ELEMENTS && !tracks.has(VIDEO_TRACK); count++) {
    const element = parseElement(await file.read(position, 20));
    if (!element || element.id === CLUSTER) break;
    if (element.id === DOC_TYPE && position < 1024) subtype ??= subtypeOf(element.data);
    if (element.id === TRACK_TYPE) tracks.add(element.data.at(-1));
    position += element.headerSize + (PARENTS.includes(element.id) ? 0 : element.size);
  }
  return subtype && `${tracks.has(AUDIO_TRACK) && !tracks.has(VIDEO_TRACK) ? 'audio' : 'video'}/${subtype}`;
}

function subtypeOf(docType: Buffer): string | undefined {
  if (docType.includes('webm')) return 'webm';
  return docType.includes('matroska') ? 'x-matroska' : undefined;
}

/**
 * An element starts with an id and a size. The length of each is the number of leading zero bits in its first
 * byte, plus one (RFC 8794, section 4).
 */
function parseElement(
  bytes: Buffer,
): { id: number; size: number; headerSize: number; data: Buffer } | undefined {
  const idLength = Math.clz32(bytes[0] ?? 0) - 23;
  const sizeLength = Math.clz32(bytes[idLength] ?? 0) - 23;
  const headerSize = idLength + sizeLength;
  if (idLength > 4 || sizeLength > 8 || headerSize > bytes.length) return undefined;
  const size = bytes
    .subarray(idLength, headerSize)
    .reduce((sum, byte, index) => sum * 256 + (index === 0 ? byte & (0xff >> sizeLength) : byte), 0);
  return {
    id: bytes.readUIntBE(0, idLength),
    size,
    headerSize,
    data: bytes.subarray(headerSize, headerSize + size),
  };
}
