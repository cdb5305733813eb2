import { createReadStream } from 'node:fs';
import { appendFile, readFile, writeFile } from 'node:fs/promises';
import { withFileBytes } from '../../file-types/file-bytes.js';
import type { BlobFile } from '../blob-processor.js';
import { DecoderRun } from '../queue/decoder-run.js';

const START_OF_SCAN = Buffer.from([0xff, 0xda]);
const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
/** Cameras pad a file after its end marker. */
const TRAILER_BYTES = 64 * 1024;

/**
 * If a JPEG lacks its end marker, returns the path of a copy that has one. Viewers show such a file, but sharp
 * rejects it as truncated.
 */
export async function withMissingEnd(file: BlobFile): Promise<string | undefined> {
  if (hasEnd(await withFileBytes(file, (bytes) => bytes.tail(TRAILER_BYTES)))) return undefined;
  if (hasEnd(await readFile(file.path))) return undefined;
  const copy = await DecoderRun.of(file.signal).tempFile();
  await writeFile(copy, createReadStream(file.path), { flag: 'r+' });
  await appendFile(copy, END_OF_IMAGE);
  return copy;
}

/** A marker before the last scan ends only an embedded thumbnail. */
function hasEnd(bytes: Buffer): boolean {
  const end = bytes.lastIndexOf(END_OF_IMAGE);
  return end >= 0 && !bytes.includes(START_OF_SCAN, end);
}
