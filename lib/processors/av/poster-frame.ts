import sharp from 'sharp';
import { ActiveBlobError } from '../../common/errors.js';
import type { Frame, Seek } from './ffmpeg.js';

/**
 * A frame with less contrast counts as blank or faded. Contrast is the standard deviation of the grey values (0
 * to 255).
 */
const MIN_CONTRAST = 16;
const SHARES_OF_DURATION = [0.1, 0.35, 0.6, 0.85];
const TIMES_WITHOUT_DURATION = [1, 3, 10];

/**
 * Tries a few frames across the video, and returns the first with enough contrast, or else the one with the
 * most.
 */
export async function posterFrame(
  duration: number | undefined,
  frameAt: (seek: Seek) => Promise<Frame | undefined>,
): Promise<Frame | undefined> {
  const times = duration ? SHARES_OF_DURATION.map((share) => share * duration) : TIMES_WITHOUT_DURATION;
  let best: { frame: Frame; contrast: number } | undefined;
  for (const time of times) {
    // A truncated file has no frames near its end. If it has no frames at all, the last attempt below reports
    // the error.
    const frame = await frameAt({ time }).catch((error: unknown) => {
      if (error instanceof ActiveBlobError) throw error;
    });
    if (!frame) break;
    const contrast = await contrastOf(frame.image);
    if (contrast >= MIN_CONTRAST) return frame;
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
