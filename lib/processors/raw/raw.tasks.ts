import type { Size } from '../../common/size.js';
import { openImage } from '../open-image.js';
import type { ProcessorSettings } from '../processor-settings.js';

/** For each EXIF orientation: whether the picture is mirrored, and the angle by which it is turned after that. */
const STEPS: Record<number, [boolean, number]> = {
  2: [true, 0],
  3: [false, 180],
  4: [true, 180],
  5: [true, 270],
  6: [false, 90],
  7: [true, 90],
  8: [false, 270],
};

/** Returns an upright PNG of this size. The picture's own orientation tag is ignored. */
export function turnUpright(input: {
  image: string;
  orientation: number;
  size: Size;
  limits: ProcessorSettings['limits'];
}): Promise<Uint8Array> {
  const { image, orientation, size, limits } = input;
  const [mirrored, angle] = STEPS[orientation] ?? [false, 0];
  return openImage(image, limits, { autoOrient: false })
    .flop(mirrored)
    .rotate(angle)
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
}

export const TURN_UPRIGHT = { module: import.meta.url, run: turnUpright };
