import { stat } from 'node:fs/promises';
import { accepts, overlaps } from './accept.js';
import { UNKNOWN_TYPE } from './content-type.js';
import {
  declaredTypesOf,
  isOpaqueType,
  isTextType,
  type DeclaredTypes,
  type TypeHints,
} from './declared-types.js';
import { FileBytes, SNIFF_BYTES, withFileBytes } from './file-bytes.js';
import { detectAsf } from './formats/asf.js';
import { detectCompoundFile } from './formats/compound-file.js';
import { id3Length } from './formats/id3.js';
import { detectIsoMedia } from './formats/iso-media.js';
import { detectMatroska } from './formats/matroska.js';
import { detectMpegAudio } from './formats/mpeg-audio.js';
import { detectPdf } from './formats/pdf.js';
import { detectCommonSignature, detectOtherSignature } from './formats/signatures.js';
import { decodeDeclaredText, decodeText, decodeUnusualText } from './formats/text-encoding.js';
import { detectText } from './formats/text.js';
import { detectTga } from './formats/tga.js';
import { detectZip } from './formats/zip.js';

export { SNIFF_BYTES };

interface Detector {
  detect(file: FileBytes, declaredTypes: DeclaredTypes): Promise<string | undefined> | string | undefined;
  /** The types that the detector may return after it has read past the head. */
  kinds?: readonly string[];
}

/**
 * The most reliable detectors come first. Text comes before the short signatures, because a text such as "BMI"
 * starts like a bitmap.
 */
const DETECTORS: readonly Detector[] = [
  { detect: detectCommonSignature, kinds: ['image/*'] },
  { detect: detectZip, kinds: ['application/*', 'model/*'] },
  { detect: detectCompoundFile, kinds: ['application/*'] },
  { detect: detectIsoMedia, kinds: ['video/*', 'audio/*'] },
  { detect: detectMatroska, kinds: ['video/*', 'audio/*'] },
  { detect: detectAsf, kinds: ['video/*', 'audio/*'] },
  { detect: detectBehindId3, kinds: ['video/*', 'audio/*'] },
  { detect: detectPdf, kinds: ['application/pdf'] },
  { detect: (file, declaredTypes) => detectText(file, declaredTypes, decodeText), kinds: ['*/*'] },
  { detect: detectTga },
  { detect: detectOtherSignature },
  { detect: detectMpegAudio, kinds: ['audio/*'] },
  { detect: (file, declaredTypes) => detectText(file, declaredTypes, decodeUnusualText), kinds: ['*/*'] },
  {
    detect: (file, declaredTypes) =>
      declaredTypes.some(isTextType) ? detectText(file, declaredTypes, decodeDeclaredText) : undefined,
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

/**
 * Detects a file's content type. Without `path`, `head` must be the whole file. With `path`, it must hold at
 * least the first `SNIFF_BYTES`.
 */
export async function sniff(
  input: { head: Buffer; size: number; path?: string },
  hints: TypeHints,
): Promise<string> {
  return (await withFileBytes(input, (file) => identify(file, declaredTypesOf(hints)))).contentType;
}

/** Detects the content type of a file on disk. */
export async function sniffFile(path: string, hints: TypeHints = {}): Promise<string> {
  const { size } = await stat(path);
  const head = await withFileBytes({ path, size }, (file) => file.read(0, SNIFF_BYTES));
  return sniff({ head, size, path }, hints);
}

/** Checks the start of a file. `possible` is false only if the file will be refused whatever bytes follow. */
export async function mayBeAccepted(
  head: Buffer,
  hints: TypeHints,
  patterns: readonly string[],
): Promise<{ possible: boolean; contentType: string }> {
  const { contentType, otherKinds } = await identify(new FileBytes(head, Infinity), declaredTypesOf(hints));
  const possible =
    head.length < SNIFF_BYTES || accepts(patterns, contentType) || overlaps(patterns, otherKinds);
  return { possible, contentType };
}

async function identify(
  file: FileBytes,
  declaredTypes: DeclaredTypes,
): Promise<{ contentType: string; otherKinds: string[] }> {
  const otherKinds: string[] = [];
  for (const detector of DETECTORS) {
    const misses = file.misses;
    const contentType = await detector.detect(file, declaredTypes);
    if (file.misses > misses) otherKinds.push(...(detector.kinds ?? []));
    if (contentType !== undefined) return { contentType, otherKinds };
  }
  return { contentType: declaredTypes.find(isOpaqueType) ?? UNKNOWN_TYPE, otherKinds };
}

/**
 * Tag editors put ID3 tags before any format. The rest counts as MP3, unless it is detected as another audio or
 * video format.
 */
async function detectBehindId3(file: FileBytes, declaredTypes: DeclaredTypes): Promise<string | undefined> {
  const length = file.has('ID3') ? await id3Length(file) : 0;
  if (length === 0) return undefined;
  const rest = await file.from(length);
  for (const detect of BEHIND_ID3) {
    const type = await detect(rest, declaredTypes);
    if (type && /^(?:audio|video)\//.test(type)) return type;
  }
  return 'audio/mpeg';
}
