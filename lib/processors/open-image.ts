import sharp, { type Sharp, type SharpOptions } from 'sharp';
import type { ProcessorSettings } from './processor-settings.js';

/** Sets all options on this pipeline only, so that the app's global sharp settings do not change. */
export function openImage(
  image: Uint8Array | string,
  { pixels, decoderTimeout }: ProcessorSettings['limits'],
  options?: SharpOptions,
): Sharp {
  // Warnings are ignored, because cameras write JPEGs that cause warnings but that every viewer shows.
  return sharp(image, { failOn: 'error', autoOrient: true, limitInputPixels: pixels, ...options }).timeout({
    seconds: Math.min(Math.ceil(decoderTimeout), 3600),
  });
}

/** sharp would resize the packed pixels of a Lab picture as if they were RGBA. */
export function convertLabToSrgb(image: Sharp, space: string): Sharp {
  return space.startsWith('lab') ? image.pipelineColourspace('srgb') : image;
}
