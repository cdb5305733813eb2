import type { ProcessorSettings } from '../processor-settings.js';
import type { PictureHeader } from './picture-header.js';

const MAX_BYTES_IN_APP = 64 * 1024 ** 2;
const SHARE_IN_APP = 1 / 16;
/** libvips keeps about this many rows of a picture that streams through it. */
const [MIN_ROWS, MAX_ROWS] = [64, 1024];
const SAMPLE_BYTES: Record<string, number> = { uchar: 1, char: 1, ushort: 2, short: 2, double: 8 };

/** The memory that one task may use in the app's own process. */
export function bytesAllowedInApp({ decoderMemory }: ProcessorSettings['limits']): number {
  return Math.min(MAX_BYTES_IN_APP, decoderMemory * SHARE_IN_APP);
}

export function bytesPerPixel({ channels, depth }: PictureHeader): number {
  return channels * (SAMPLE_BYTES[depth] ?? 4);
}

/** The memory that sharp needs to read a picture from top to bottom, or an animation frame by frame. */
export function decodeMemory(header: PictureHeader): number {
  const { width, height } = header;
  const rows = Math.min(Math.max(height, MIN_ROWS), MAX_ROWS);
  return width * rows * bytesPerPixel(header) + width * height * heldBytesPerPixel(header);
}

/** Whether the picture may need more memory than `bytes`, although its header does not show that. */
export function mayNeedMore(header: PictureHeader, bytes: number): boolean {
  const { format, width, height } = header;
  // A TIFF may be one strip, or have tiles that are larger than the picture. A WebP may be lossless.
  const hidesLayout = format === 'tiff' || format === 'webp';
  return format === 'svg' || (hidesLayout && 2 * width * height * bytesPerPixel(header) > bytes);
}

/** Some decoders hold the whole picture. The figures are measured with sharp's own build of libvips. */
function heldBytesPerPixel(header: PictureHeader): number {
  const { format, isProgressive, channels, chromaSubsampling = '', pages = 1, bitsPerSample = 8 } = header;
  switch (format as string) {
    case 'jpeg': {
      // Two bytes for each coefficient. Two of the channels may have a quarter of the samples.
      const samples = chromaSubsampling.startsWith('4:2:0') && channels >= 3 ? channels - 1.5 : channels;
      return isProgressive ? 2 * samples : 0;
    }
    case 'png':
      return isProgressive ? bytesPerPixel(header) : 0;
    case 'gif':
      return pages > 1 ? 8 : 5;
    case 'webp':
      return pages > 1 ? 8 : 3;
    case 'heif':
      return bitsPerSample > 8 ? 20 : 18;
    default:
      return 0;
  }
}
