import { type FileBytes, withFileBytes } from '../../file-types/file-bytes.js';
import { type Box, IsoBoxes } from '../../file-types/formats/iso-boxes.js';
import type { BlobFile } from '../blob-processor.js';
import { readPngChunk } from './png-chunks.js';

/** A colour space that is given by ITU-T H.273 codes instead of an ICC profile. */
export interface ColorTags {
  primaries: number;
  transfer: number;
}

const MAX_PROPERTY_BYTES = 1024 ** 2;
/** The version and flags at the start of a "full" box. */
const VERSION_BYTES = 4;

/** Reads a PNG's `cICP` chunk, or the `colr` box of an AVIF or HEIC. sharp reports neither. */
export async function readColorTags(file: BlobFile): Promise<ColorTags | undefined> {
  if (/^image\/(?:avif|hei[cf])/.test(file.contentType)) return withFileBytes(file, readHeifTags);
  const chunk = file.contentType === 'image/png' ? await readPngChunk(file.path, 'cICP') : undefined;
  return chunk && { primaries: chunk.readUInt8(0), transfer: chunk.readUInt8(1) };
}

async function readHeifTags(file: FileBytes): Promise<ColorTags | undefined> {
  const boxes = new IsoBoxes(file);
  const contentOf = async (box?: Box): Promise<Buffer> =>
    box
      ? file.read(box.start, Math.min(Math.max(box.end - box.start, 0), MAX_PROPERTY_BYTES))
      : Buffer.alloc(0);
  const found = await boxes.first('meta');
  const meta = found && { ...found, start: found.start + VERSION_BYTES };
  const group = meta && (await boxes.first('iprp', meta));
  const list = group && (await boxes.first('ipco', group));
  if (!list) return undefined;

  const all: (Box & { name: string })[] = [];
  for await (const box of boxes.children(list)) all.push(box);
  // A gain map or an alpha channel has tags of its own. Some writers tag only the tiles, which come first.
  const own = propertiesOf(
    await contentOf(await boxes.first('pitm', meta)),
    await contentOf(await boxes.first('ipma', group)),
  )
    .map((number) => all[number - 1])
    .filter((box) => box?.name === 'colr');
  for (const box of own.length > 0 ? own : [all.find(({ name }) => name === 'colr')]) {
    const colr = await contentOf(box && { ...box, end: box.start + 8 });
    if (colr.length === 8 && colr.toString('latin1', 0, 4) === 'nclx')
      return { primaries: colr.readUInt16BE(4), transfer: colr.readUInt16BE(6) };
  }
  return undefined;
}

/** Returns the 1-based indexes of the main picture's properties (ISO/IEC 23008-12, section 9.3). */
function propertiesOf(pitm: Buffer, ipma: Buffer): number[] {
  const idBytes = (box: Buffer): number => (box[0] === 0 ? 2 : 4);
  if (pitm.length < VERSION_BYTES + idBytes(pitm) || ipma.length < VERSION_BYTES) return [];
  const main = pitm.readUIntBE(VERSION_BYTES, idBytes(pitm));
  const [numberBytes, mask] = ipma.readUInt8(3) & 1 ? [2, 0x7fff] : [1, 0x7f];
  for (let at = VERSION_BYTES + 4; at + idBytes(ipma) < ipma.length;) {
    const start = at + idBytes(ipma) + 1;
    const length = ipma.readUInt8(start - 1);
    const end = start + length * numberBytes;
    if (end <= ipma.length && ipma.readUIntBE(at, idBytes(ipma)) === main)
      return Array.from(
        { length },
        (_, index) => ipma.readUIntBE(start + index * numberBytes, numberBytes) & mask,
      );
    at = end;
  }
  return [];
}
