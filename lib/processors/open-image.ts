import sharp, { type Sharp, type SharpOptions } from 'sharp';
import type { ProcessorSettings } from './processor-settings.js';

/** Sets everything on the one pipeline, so that the host's own sharp settings stay as they are. */
export function openImage(
  image: Uint8Array | string,
  { pixels, decoderTimeout }: ProcessorSettings['limits'],
  options?: SharpOptions,
): Sharp {
  // Cameras write JPEGs that decoders warn about and every viewer shows.
  return sharp(image, { failOn: 'error', autoOrient: true, limitInputPixels: pixels, ...options }).timeout({
    seconds: Math.min(Math.ceil(decoderTimeout), 3600),
  });
}

/** sharp would resize the packed pixels of a Lab picture as if they were RGBA. */
export function leaveLab(image: Sharp, space: string): Sharp {
  return space.startsWith('lab') ? image.pipelineColourspace('srgb') : image;
}
