import { createReadStream } from 'node:fs';
import type { BlobFile } from '../blob-processor.js';

/** Data inside a file, where ExifTool does not look. Each signature is too long to appear by chance. */
const SIGNATURES = {
  'a video': ['ftypmp41', 'ftypmp42', 'ftypisom', 'ftypqt  '],
  'a picture with EXIF data': ['Exif\0\0II*\0', 'Exif\0\0MM\0*'],
  // "Exif\0\0" in base64, at the positions that it has in a JPEG with or without a JFIF header.
  'an encoded picture with EXIF data': ['RXhpZgAA'],
  // The identifier of the H.264 messages in which camcorders write their model and position.
  'camera data in its frames': ['\x17\xee\x8c\x60\xf8\x4d\x11\xd9\x8c\xd6\x08\x00\x20\x0c\x9a\x66'],
};
const OVERLAP_BYTES = 16;

export type EmbeddedData = keyof typeof SIGNATURES;

/** Searches the whole file, and returns the kinds of data that it has. */
export async function findEmbedded(
  { path, signal }: Pick<BlobFile, 'path' | 'signal'>,
  kinds: EmbeddedData[],
): Promise<EmbeddedData[]> {
  const found = new Set<EmbeddedData>();
  let window = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { signal })) {
    window = Buffer.concat([window.subarray(-OVERLAP_BYTES), chunk as Buffer]);
    for (const kind of kinds) {
      if (SIGNATURES[kind].some((signature) => window.includes(signature, 0, 'latin1'))) found.add(kind);
    }
  }
  return [...found];
}
