import { withFileBytes } from '../../file-types/file-bytes.js';
import { id3Length } from '../../file-types/formats/id3.js';
import { IsoBoxes } from '../../file-types/formats/iso-boxes.js';

const HEADER_BYTES = 32;
/**
 * A value with all bits set means "unknown". Some writers use the largest signed number instead, or set only 32
 * bits of the 64-bit field.
 */
const UNKNOWN_TICKS = [2 ** 31 - 1, 2 ** 32 - 1, 2 ** 63];

/**
 * Reads the duration, in seconds, from the header of an MP4 or QuickTime file. Versions of ffprobe give
 * different results if a track starts late, and a blob's metadata should not depend on the server that analysed
 * it.
 */
export function movieDuration(path: string, size: number): Promise<number | undefined> {
  return withFileBytes({ path, size }, async (whole) => {
    const file = await whole.from(await id3Length(whole));
    const boxes = new IsoBoxes(file);
    const movie = await boxes.first('moov');
    // Recorders write fragmented files. The header of such a file covers only the first part.
    const box = movie && !(await boxes.first('mvex', movie)) && (await boxes.first('mvhd', movie));
    const header = box && (await file.read(box.start, HEADER_BYTES));
    if (!header || header.length < HEADER_BYTES) return undefined;
    const [ticks, perSecond] =
      header[0] === 1
        ? [Number(header.readBigInt64BE(24)), header.readUInt32BE(20)]
        : [header.readInt32BE(16), header.readUInt32BE(12)];
    if (UNKNOWN_TICKS.includes(ticks)) return undefined;
    return ticks > 0 && perSecond > 0 ? Math.round((ticks / perSecond) * 1e6) / 1e6 : undefined;
  });
}
