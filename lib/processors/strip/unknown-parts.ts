import { type FileBytes, withFileBytes } from '../../file-types/file-bytes.js';
import { IsoBoxes } from '../../file-types/formats/iso-boxes.js';
import type { BlobFile } from '../blob-processor.js';
import { pngChunks } from '../image/png-chunks.js';
import { joinPieces, type Piece } from './pieces.js';

/** The chunks that show the picture, and those that ExifTool cleans. */
const PNG_CHUNKS =
  /^(?:[A-Z]...|tRNS|cHRM|gAMA|iCCP|sBIT|sRGB|cICP|mDC[Vv]|cLL[Ii]|bKGD|pHYs|acTL|fcTL|fdAT|np(?:Tc|Lb|Ol)|eXIf)$/;
const WEBP_CHUNKS = /^(?:VP8[ LX]|ALPH|ANIM|ANMF|ICCP|EXIF|XMP )$/;
const HEIF_BOXES = /^(?:ftyp|meta|mdat|moov|moof|mini)$/;
const MAX_GAPS = 10_000;

/**
 * Returns the path of the picture without its trailer and without the chunks that an app has added. ExifTool would
 * copy them, and they may hold anything, such as the video of a motion photo.
 */
export async function withoutUnknownParts(file: BlobFile): Promise<string> {
  const { path, contentType, signal } = file;
  const pieces = await withFileBytes(file, async (bytes) => {
    if (contentType === 'image/png') return pngPieces(file);
    if (contentType === 'image/webp') return webpPieces(bytes, file);
    return /^image\/(?:avif|hei[cf])/.test(contentType) ? heifPieces(bytes, file) : undefined;
  });
  return pieces ? joinPieces(pieces, signal) : path;
}

async function pngPieces(file: BlobFile): Promise<Piece[]> {
  const kept = new Ranges(file);
  kept.add(0, 8);
  for await (const { name, start, end } of pngChunks(file.path, Infinity)) {
    file.signal.throwIfAborted();
    if (PNG_CHUNKS.test(name)) kept.add(start, end);
    if (name === 'IEND') return kept.pieces;
  }
  throw new Error('it is cut short');
}

async function webpPieces(bytes: FileBytes, file: BlobFile): Promise<Piece[]> {
  const riff = await bytes.read(0, 12);
  const kept = new Ranges(file);
  for (let at = 12; at + 8 <= Math.min(8 + riff.readUInt32LE(4), file.size);) {
    file.signal.throwIfAborted();
    const header = await bytes.read(at, 8);
    const end = at + 8 + 2 * Math.ceil(header.readUInt32LE(4) / 2);
    if (WEBP_CHUNKS.test(header.toString('latin1', 0, 4))) kept.add(at, end);
    at = end;
  }
  riff.writeUInt32LE(
    kept.pieces.reduce((sum, { start, end }) => sum + end - start, 4),
    4,
  );
  return [riff, ...kept.pieces];
}

/** The file has offsets into its own data, so a box that comes before other data is emptied instead of removed. */
async function heifPieces(bytes: FileBytes, { path }: BlobFile): Promise<Piece[]> {
  const pieces: Piece[] = [];
  let [start, keptEnd] = [0, 0];
  for await (const { name, end } of new IsoBoxes(bytes).children()) {
    if (HEIF_BOXES.test(name)) {
      if (start > keptEnd) pieces.push(...emptyBox(start - keptEnd));
      pieces.push({ path, start, end });
      keptEnd = end;
    }
    start = end;
  }
  return pieces;
}

function emptyBox(size: number): Piece[] {
  const header = Buffer.from('\0\0\0\0free');
  header.writeUInt32BE(size);
  return [header, { zeros: size - header.length }];
}

/** Ranges of a file. Neighbours are merged, so that the list does not grow with the number of chunks. */
class Ranges {
  readonly pieces: { path: string; start: number; end: number }[] = [];

  constructor(private readonly file: BlobFile) {}

  add(start: number, end: number): void {
    const last = this.pieces.at(-1);
    if (last?.end === start) last.end = end;
    else if (this.pieces.push({ path: this.file.path, start, end }) > MAX_GAPS)
      throw new Error('it has too many unknown chunks');
  }
}
