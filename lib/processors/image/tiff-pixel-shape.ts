import { type FileBytes, withFileBytes } from '../../file-types/file-bytes.js';
import type { BlobFile } from '../blob-processor.js';

const [X_RESOLUTION, Y_RESOLUTION] = [282, 283];
const RATIONAL = 5;
const ENTRY_BYTES = 12;
/** A smaller ratio between the two resolutions is a rounding error. A larger ratio is a mistake in the file. */
const [MIN_STRETCH, MAX_STRETCH] = [1.02, 4.5];

/**
 * Returns a pixel's height divided by its width. The first page is 0. sharp reports only one of the two
 * resolutions.
 */
export async function tiffPixelShape(file: BlobFile, page: number): Promise<number> {
  const shape = await withFileBytes(file, (bytes) => resolutionRatio(bytes, page));
  const stretch = Math.max(shape, 1 / shape);
  return stretch >= MIN_STRETCH && stretch <= MAX_STRETCH ? shape : 1;
}

/** Returns `NaN` if the page states no resolution. */
async function resolutionRatio(file: FileBytes, page: number): Promise<number> {
  const header = await file.read(0, 8);
  const order = header.toString('latin1', 0, 2) === 'II' ? 'LE' : 'BE';
  const number = (bytes: Buffer, at: number, length: number): number =>
    at + length <= bytes.length ? bytes[`readUInt${order}`](at, length) : 0;
  // A BigTIFF has the version 43. It is skipped, because faxes do not use that format.
  if (number(header, 2, 2) !== 42) return NaN;

  let entries: Buffer = Buffer.alloc(0);
  for (let at = number(header, 4, 4), index = 0; index <= page; index++) {
    const length = number(await file.read(at, 2), 0, 2) * ENTRY_BYTES;
    if (index === page) entries = await file.read(at + 2, length);
    else at = number(await file.read(at + 2 + length, 4), 0, 4);
  }
  const resolution = async (tag: number): Promise<number> => {
    for (let at = 0; at < entries.length; at += ENTRY_BYTES) {
      if (number(entries, at, 2) !== tag || number(entries, at + 2, 2) !== RATIONAL) continue;
      const fraction = await file.read(number(entries, at + 8, 4), 8);
      return number(fraction, 0, 4) / number(fraction, 4, 4);
    }
    return NaN;
  };
  return (await resolution(X_RESOLUTION)) / (await resolution(Y_RESOLUTION));
}
