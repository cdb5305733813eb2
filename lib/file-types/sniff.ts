import { accepts, overlaps } from './accept.js';
import { claimsOf, isOpaqueType, isTextType, type Claims, type TypeHints } from './claims.js';
import { UNKNOWN_TYPE } from './content-type.js';
import { FileBytes, SNIFF_BYTES, withFileBytes } from './file-bytes.js';
import { detectAsf } from './formats/asf.js';
import { detectCompoundFile } from './formats/compound-file.js';
import { id3Length } from './formats/id3.js';
import { detectIsoMedia } from './formats/iso-media.js';
import { detectMatroska } from './formats/matroska.js';
import { detectMpegAudio } from './formats/mpeg-audio.js';
import { detectPdf } from './formats/pdf.js';
import { detectCommonSignature, detectOtherSignature } from './formats/signatures.js';
import { decodeClaimedText, decodeText, decodeUnusualText } from './formats/text-encoding.js';
import { detectText } from './formats/text.js';
import { detectTga } from './formats/tga.js';
import { detectZip } from './formats/zip.js';

export { SNIFF_BYTES };

interface Detector {
  detect(file: FileBytes, claims: Claims): Promise<string | undefined> | string | undefined;
  /** What it may answer once it has read past the head. */
  kinds?: readonly string[];
}

/** From the surest to the least sure. Text precedes the short signatures, as "BMI" starts like a bitmap. */
const DETECTORS: readonly Detector[] = [
  { detect: detectCommonSignature },
  { detect: detectZip, kinds: ['application/*', 'model/*'] },
  { detect: detectCompoundFile, kinds: ['application/*'] },
  { detect: detectIsoMedia, kinds: ['video/*', 'audio/*'] },
  { detect: detectMatroska, kinds: ['video/*', 'audio/*'] },
  { detect: detectAsf, kinds: ['video/*', 'audio/*'] },
  { detect: detectBehindId3, kinds: ['video/*', 'audio/*'] },
  { detect: detectPdf, kinds: ['application/pdf'] },
  { detect: (file, claims) => detectText(file, claims, decodeText), kinds: ['*/*'] },
  { detect: detectTga },
  { detect: detectOtherSignature },
  { detect: detectMpegAudio, kinds: ['audio/*'] },
  { detect: (file, claims) => detectText(file, claims, decodeUnusualText), kinds: ['*/*'] },
  {
    detect: (file, claims) =>
      claims.some(isTextType) ? detectText(file, claims, decodeClaimedText) : undefined,
    kinds: ['*/*'],
  },
];

const BEHIND_ID3: readonly Detector['detect'][] = [
  detectCommonSignature,
  detectIsoMedia,
  detectMatroska,
  detectAsf,
  detectOtherSignature,
  detectMpegAudio,
];

/** A file's content type. `head` is the whole file if there is no `path`, else at least `SNIFF_BYTES` of it. */
export async function sniff(
  input: { head: Buffer; size: number; path?: string },
  hints: TypeHints,
): Promise<string> {
  return (await withFileBytes(input, (file) => identify(file, claimsOf(hints)))).contentType;
}

/** Judges a file by its start. `possible` is false only if no continuation could make it acceptable. */
export async function mayBeAccepted(
  head: Buffer,
  hints: TypeHints,
  patterns: readonly string[],
): Promise<{ possible: boolean; contentType: string }> {
  const { contentType, otherKinds } = await identify(new FileBytes(head, Infinity), claimsOf(hints));
  const possible =
    head.length < SNIFF_BYTES || accepts(patterns, contentType) || overlaps(patterns, otherKinds);
  return { possible, contentType };
}

async function identify(
  file: FileBytes,
  claims: Claims,
): Promise<{ contentType: string; otherKinds: string[] }> {
  const otherKinds: string[] = [];
  for (const detector of DETECTORS) {
    const misses = file.misses;
    const contentType = await detector.detect(file, claims);
    if (file.misses > misses) otherKinds.push(...(detector.kinds ?? []));
    if (contentType !== undefined) return { contentType, otherKinds };
  }
  return { contentType: claims.find(isOpaqueType) ?? UNKNOWN_TYPE, otherKinds };
}

/** Taggers put ID3 tags before any format. What follows is an MP3 unless it shows another kind of sound or video. */
async function detectBehindId3(file: FileBytes, claims: Claims): Promise<string | undefined> {
  const length = file.has('ID3') ? await id3Length(file) : 0;
  if (length === 0) return undefined;
  const rest = await file.from(length);
  for (const detect of BEHIND_ID3) {
    const type = await detect(rest, claims);
    if (type && /^(?:audio|video)\//.test(type)) return type;
  }
  return 'audio/mpeg';
}
