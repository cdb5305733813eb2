import sharp from 'sharp';
import type { Size } from '../../common/size.js';
import { convertLabToSrgb } from '../open-image.js';

/** Returns a page as a PNG of this size. The first page is 0. */
export async function decodeTiff(path: string, page: number, size: Size, space: string): Promise<Uint8Array> {
  // The cache would keep the file open, and a later file may get its path.
  sharp.cache(false);
  const image = sharp(path, {
    page,
    autoOrient: true,
    limitInputPixels: false,
    unlimited: true,
    failOn: 'error',
  });
  return convertLabToSrgb(image, space)
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
}
