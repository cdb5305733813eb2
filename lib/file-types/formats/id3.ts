import type { FileBytes } from '../file-bytes.js';

const MAX_TAGS = 4;
const HEADER_BYTES = 10;

/** Returns the length of the ID3 tags at the start of a file. With cover art, they can be megabytes long. */
export async function id3Length(file: FileBytes): Promise<number> {
  let length = 0;
  for (let tags = 0; tags < MAX_TAGS; tags++) {
    const size = tagSize(await file.read(length, HEADER_BYTES));
    if (size === 0) break;
    length += size;
  }
  return length;
}

function tagSize(header: Buffer): number {
  if (header.length < HEADER_BYTES || header.toString('latin1', 0, 3) !== 'ID3' || header.readUInt8(3) > 4)
    return 0;
  const footer = header.readUInt8(5) & 0x10 ? HEADER_BYTES : 0;
  return HEADER_BYTES + header.subarray(6).reduce((size, byte) => size * 128 + (byte & 0x7f), 0) + footer;
}
