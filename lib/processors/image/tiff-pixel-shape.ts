import { type FileBytes, withFileBytes } from '../../file-types/file-bytes.js';
import { TiffEntries } from '../../file-types/formats/tiff-entries.js';
import type { BlobFile } from '../blob-processor.js';

const [X_RESOLUTION, Y_RESOLUTION] = [282, 283];
const RATIONAL = 5;
/** A smaller ratio between the two resolutions is a rounding error. A larger ratio is a mistake in the file. */
const [MIN_STRETCH, MAX_STRETCH] = [1.02, 4.5];

/**
 * Returns a pixel's height divided by its width. The first page is 0. sharp reports only one of the two
 * resolutions.
 */
export async function tiffPixelShape(file: BlobFile, page: number): Promise<number> {
  const shape = await withFileBytes(file, async (bytes) => resolutionRatio(await bytes.from(0), page));
  const stretch = Math.max(shape, 1 / shape);
  return stretch >= MIN_STRETCH && stretch <= MAX_STRETCH ? shape : 1;
}

/** Returns `NaN` if the page states no resolution. */
async function resolutionRatio(file: FileBytes, page: number): Promise<number> {
  const tiff = new TiffEntries(file);
  // A BigTIFF has the version 43. It is skipped, because faxes do not use that format.
  if ((await tiff.numberAt(2, 2)) !== 42) return NaN;

  const entries = await tiff.ofPage(page);
  const resolution = async (wanted: number): Promise<number> => {
    const at = entries.find(({ tag, type }) => tag === wanted && type === RATIONAL)?.value;
    return at === undefined ? NaN : (await tiff.numberAt(at, 4)) / (await tiff.numberAt(at + 4, 4));
  };
  return (await resolution(X_RESOLUTION)) / (await resolution(Y_RESOLUTION));
}
