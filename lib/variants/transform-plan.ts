import type { Region } from 'sharp';
import { checkPixels, scaled, type Size } from '../common/size.js';
import type { PictureHeader } from '../processors/image/picture-header.js';
import type { ProcessorSettings } from '../processors/processor-settings.js';
import { focusCut } from '../transforms/focus.js';
import { cropRegion, fillsWithSliver, outputSize, resizeScale } from '../transforms/geometry.js';
import { keepsFrames, type ResolvedTransform } from './output-format.js';
import { transformMemory } from './transform-memory.js';

/** How a transform is applied to one picture. It is worked out from the header, before any pixel is decoded. */
export interface TransformPlan {
  header: PictureHeader;
  transform: ResolvedTransform;
  region?: Region;
  /** An upper bound of the variant's size. */
  output: Size;
  /** 1 unless the variant is animated. */
  frames: number;
  isSliver: boolean;
  /**
   * If this is set, the picture is first decoded to raw pixels of this size, and then transformed frame by
   * frame.
   */
  plainSize?: Size;
}

/** `scale` is the factor at which the processor drew the picture. */
export function planTransform(
  header: PictureHeader,
  scale: number | undefined,
  transform: ResolvedTransform,
  limits: ProcessorSettings['limits'],
): TransformPlan {
  const { autoOrient: size, format, space, pages = 1 } = header;
  checkPixels(size, limits.pixels);
  const region = cropRegion(transform, size, scale);
  const kept = region ?? size;
  const shrink = resizeScale(transform, kept);
  const isSliver = fillsWithSliver(transform, kept, shrink, limits.pixels);
  const output = outputSize(transform, scaled(kept, isSliver ? 1 : shrink));
  checkPixels(output, limits.pixels, 'variant');

  // sharp paints a background in the picture's colour space, so a grey picture has to be converted to sRGB
  // first.
  const lacksColors = transform.background !== undefined && (space === 'b-w' || space === 'grey16');
  const focused = { ...transform, focusCut: focusCut(transform, size, region) };
  const planFor = (frames: number): TransformPlan => {
    const needsPixels = isSliver || lacksColors || needsSingleFrames(transform, frames > 1, shrink);
    // Twice the final size keeps the quality, and needs less memory than the full photo.
    const plainSize = needsPixels ? scaled(kept, Math.min(2 * shrink, 1)) : undefined;
    return { header, transform: focused, region, output, frames, isSliver, plainSize };
  };

  // If an animation is too large to decode, the variant shows its first frame.
  const fits = ({ width, height }: Size): boolean => width * height * pages <= limits.pixels;
  const animated =
    keepsFrames(transform) &&
    (format === 'gif' || format === 'webp') &&
    fits(size) &&
    fits(output) &&
    transformMemory(planFor(pages)) <= limits.decoderMemory;
  return planFor(animated ? pages : 1);
}

/**
 * Some steps need a separate pass for each frame. sharp rotates before it crops, and it treats an animation as
 * one tall picture, so the frames would mix.
 */
function needsSingleFrames(
  { flip, flop, rotate, blur, sharpen }: ResolvedTransform,
  animated: boolean,
  scale: number,
): boolean {
  return Boolean(flip ?? flop ?? rotate ?? (animated && (blur ?? sharpen ?? scale > 1)));
}
