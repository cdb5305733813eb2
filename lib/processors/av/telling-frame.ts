import sharp from 'sharp';
import { ActiveBlobError } from '../../common/errors.js';
import type { Frame, Seek } from './ffmpeg.js';

/** The standard deviation of grey, out of 255, above which a frame is no blank or fade. */
const TELLING_CONTRAST = 16;
const SHARES_OF_DURATION = [0.1, 0.35, 0.6, 0.85];
const TIMES_WITHOUT_DURATION = [1, 3, 10];

/** The first of a few spread frames that shows something, or else the one that shows most. */
export async function tellingFrame(
  duration: number | undefined,
  frameAt: (seek: Seek) => Promise<Frame | undefined>,
): Promise<Frame | undefined> {
  const times = duration ? SHARES_OF_DURATION.map((share) => share * duration) : TIMES_WITHOUT_DURATION;
  let best: { frame: Frame; contrast: number } | undefined;
  for (const time of times) {
    // A cut-off file has no frames late on. If it has none at all, the last try tells why.
    const frame = await frameAt({ time }).catch((error: unknown) => {
      if (error instanceof ActiveBlobError) throw error;
    });
    if (!frame) break;
    const contrast = await contrastOf(frame.image);
    if (contrast >= TELLING_CONTRAST) return frame;
    if (!best || contrast > best.contrast) best = { frame, contrast };
  }
  if (best && best.contrast >= 1) return best.frame;
  const first = await frameAt({ time: 0 });
  return best && !(first && (await contrastOf(first.image)) >= 1) ? best.frame : first;
}

async function contrastOf(image: Buffer | string): Promise<number> {
  const greys = await sharp(image, { limitInputPixels: false })
    .resize(64, 64, { fit: 'fill' })
    .greyscale()
    .raw()
    .toBuffer();
  const mean = greys.reduce((sum, grey) => sum + grey, 0) / greys.length;
  return Math.sqrt(greys.reduce((sum, grey) => sum + (grey - mean) ** 2, 0) / greys.length);
}
