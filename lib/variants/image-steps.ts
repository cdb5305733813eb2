import type { ResizeOptions, Sharp } from 'sharp';
import type { Size } from '../common/size.js';
import { resizeOf } from '../transforms/transform.js';
import type { ResolvedTransform } from './output-format.js';

const FITS = {
  resizeToLimit: 'inside',
  resizeToFit: 'inside',
  resizeToFill: 'cover',
  resizeAndPad: 'contain',
} as const;
/** sharp's default effort takes seconds for a large picture, which is too slow for a waiting request. */
const AVIF_EFFORT = 2;
const MAX_OPTIMISED_JPEG_PIXELS = 64_000_000;

/** The colour of padding, and of the corners after a rotation. */
export function fillColor({ background = 'transparent', format }: ResolvedTransform): string {
  return format === 'jpeg' && !isOpaque(background) ? 'white' : background;
}

export function resizeAndFilter(image: Sharp, transform: ResolvedTransform, animated: boolean): Sharp {
  const { blur, sharpen, focusCut } = transform;
  const resize = resizeOptions(transform, animated);
  if (focusCut) image.resize({ ...focusCut.resized, fit: 'fill' }).extract(focusCut.region);
  else if (resize) image.resize(resize);
  if (blur) image.blur(blur);
  if (sharpen) image.sharpen(sharpen === true ? undefined : { sigma: sharpen });
  return image;
}

/** sharp writes sRGB and no metadata unless it is told otherwise. */
export function encode(
  image: Sharp,
  transform: ResolvedTransform,
  size: Size,
  timing?: { delay?: number[]; loop?: number },
): Sharp {
  const { format, quality, greyscale, encoder = {} } = transform;
  const { progressive, mozjpeg, chromaSubsampling, lossless, effort, compressionLevel, palette, colors } =
    encoder;
  const background = fillColor(transform);
  if (isOpaque(background)) image.flatten({ background });
  if (greyscale) image.greyscale();

  switch (format) {
    case 'jpeg':
      return image.jpeg({
        quality,
        progressive,
        mozjpeg,
        chromaSubsampling,
        optimiseCoding: !streamsJpeg(transform, size),
      });
    case 'png':
      // sharp turns the palette on if any palette option is set.
      return image.png({
        progressive,
        compressionLevel,
        ...(palette && { palette, quality, colors, effort }),
      });
    case 'webp':
      return image.webp({ quality, lossless, effort: effort && Math.min(effort, 6), ...timing });
    case 'avif':
      return image.avif({ quality, lossless, chromaSubsampling, effort: effort ?? AVIF_EFFORT });
    case 'gif':
      return image.gif({ progressive, colors, effort, ...timing });
  }
}

/** Optimised Huffman tables save a little space, but need the whole picture in memory. */
export function streamsJpeg({ encoder = {} }: ResolvedTransform, { width, height }: Size): boolean {
  return width * height > MAX_OPTIMISED_JPEG_PIXELS && !encoder.progressive && !encoder.mozjpeg;
}

export function followsContent({ gravity }: ResolvedTransform): boolean {
  return gravity === 'attention' || gravity === 'entropy';
}

function resizeOptions(transform: ResolvedTransform, animated: boolean): ResizeOptions | undefined {
  const resize = resizeOf(transform);
  if (!resize) return undefined;
  const { kind, width, height } = resize;
  const { gravity = 'center' } = transform;
  return {
    width,
    height,
    fit: width && height ? FITS[kind] : 'inside',
    withoutEnlargement: kind === 'resizeToLimit',
    // A crop that follows the content would jump from frame to frame.
    position: gravity === 'focus' || (animated && followsContent(transform)) ? 'center' : gravity,
    background: fillColor(transform),
  };
}

function isOpaque(color: string): boolean {
  return color !== 'transparent' && !/^#.{8}$/.test(color);
}
