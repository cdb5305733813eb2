import { readFile } from 'node:fs/promises';
import { withFileBytes } from '../../file-types/file-bytes.js';
import type { BlobFile } from '../blob-processor.js';
import { openImage } from '../open-image.js';
import type { ProcessorSettings } from '../processor-settings.js';

const START_OF_SCAN = Buffer.from([0xff, 0xda]);
const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
/** Cameras pad a file after its end marker. */
const TRAILER_BYTES = 64 * 1024;

/** The bytes of a JPEG that lacks only its end marker, with one. Viewers show it, and sharp takes it for cut off. */
export async function withMissingEnd(
  file: BlobFile,
  limits: ProcessorSettings['limits'],
): Promise<Buffer | undefined> {
  if (hasEnd(await withFileBytes(file, (bytes) => bytes.tail(TRAILER_BYTES)))) return undefined;
  const bytes = await readFile(file.path);
  if (hasEnd(bytes)) return undefined;
  // With the marker, missing rows are only a warning. A loss in the very last ones goes unnoticed.
  const ended = Buffer.concat([bytes, END_OF_IMAGE]);
  const check = openImage(ended, limits, { failOn: 'warning' }).resize(8, 8, { fit: 'fill' }).raw();
  return check.toBuffer().then(
    () => ended,
    () => undefined,
  );
}

/** A marker before the last scan ends only an embedded thumbnail. */
function hasEnd(bytes: Buffer): boolean {
  const end = bytes.lastIndexOf(END_OF_IMAGE);
  return end >= 0 && !bytes.includes(START_OF_SCAN, end);
}
