import type { Sharp } from 'sharp';
import { openImage } from '../open-image.js';
import type { ProcessorSettings } from '../processor-settings.js';
import type { PictureHeader } from './picture-header.js';

/**
 * Opens a JPEG that will be shrunk. sharp converts from an ICC profile before it resizes, but it is faster to
 * convert the smaller result. No step may add or change a colour, because that colour would be converted too.
 */
export function openPhoto(
  image: Uint8Array | string,
  limits: ProcessorSettings['limits'],
  { space, hasProfile }: PictureHeader,
): Sharp {
  if (space !== 'srgb' || !hasProfile) return openImage(image, limits);
  return openImage(image, limits, { ignoreIcc: true }).withIccProfile('srgb', { attach: false });
}
