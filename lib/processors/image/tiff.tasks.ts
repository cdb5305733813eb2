import sharp from 'sharp';
import type { Size } from '../../common/size.js';
import { leaveLab } from '../open-image.js';

/** A PNG of this size, of a page (from 0). */
export async function decodeTiff(path: string, page: number, size: Size): Promise<Uint8Array> {
  // The cache would keep the file open, and a later file may get its path.
  sharp.cache(false);
  const image = sharp(path, {
    page,
    autoOrient: true,
    limitInputPixels: false,
    unlimited: true,
    failOn: 'error',
  });
  return leaveLab(image, (await image.metadata()).space)
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
}
