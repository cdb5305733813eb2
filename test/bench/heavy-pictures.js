import sharp from 'sharp';
import { upload } from './fixtures.js';

const flat = (width, height, { channels = 3, pageHeight } = {}) =>
  sharp({ create: { width, height, pageHeight, channels, background: '#c33' }, limitInputPixels: false });

/** Encoders merge frames that are equal. */
function animation(side, count) {
  const pixels = Buffer.concat(Array.from({ length: count }, (_, at) => Buffer.alloc(side * side, at * 8)));
  return sharp(pixels, { raw: { width: side, height: side * count, pageHeight: side, channels: 1 } });
}

/** Small files that decode to very many pixels. */
export const HEAVY_PICTURES = {
  'Progressive JPEG of 16,000 x 16,000': () =>
    flat(16_000, 16_000).jpeg({ progressive: true, chromaSubsampling: '4:4:4' }).toBuffer(),
  'Progressive JPEG of 10,000 x 10,000': () => flat(10_000, 10_000).jpeg({ progressive: true }).toBuffer(),
  'Baseline JPEG of 200 megapixels, on its side': () =>
    flat(16_320, 12_240).withMetadata({ orientation: 6 }).jpeg({ optimiseCoding: false }).toBuffer(),
  'Interlaced 16-bit PNG of 7,000 x 7,000': () =>
    flat(7000, 7000, { channels: 4 })
      .toColourspace('rgb16')
      .png({ progressive: true, compressionLevel: 1 })
      .toBuffer(),
  'GIF of 4 frames of 4,000 x 4,000': () => animation(4000, 4).gif({ effort: 1, dither: 0 }).toBuffer(),
  'WebP of 4 frames of 4,000 x 4,000': () =>
    animation(4000, 4).webp({ effort: 0, lossless: true }).toBuffer(),
  'TIFF of 10,000 x 10,000 in one strip': () =>
    flat(10_000, 10_000).tiff({ compression: 'deflate', tileHeight: 10_000 }).toBuffer(),
  'TIFF of 10,000 x 10,000 in tiles of 2,048': () =>
    flat(10_000, 10_000)
      .tiff({ compression: 'deflate', tile: true, tileWidth: 2048, tileHeight: 2048 })
      .toBuffer(),
};

/** Uploads a picture, fetches its thumbnail, and gives the status, with the limit that a refusal names. */
export async function thumbnailOf(server, bytes) {
  const { thumbnailUrl } = await upload(server, bytes, 'picture');
  const response = await fetch(server.url + thumbnailUrl, { headers: { connection: 'close' } });
  const limit = /\(limits\.\w+\)/.exec(await response.text());
  return [response.status, ...(limit ?? [])].join(' ');
}
