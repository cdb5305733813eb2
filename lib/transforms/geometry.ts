import type { Region } from 'sharp';
import { ActiveBlobError } from '../common/errors.js';
import type { Size } from '../common/size.js';
import { resizeOf, type Transform } from './transform.js';

/** The longest side that a WebP can have. The limit for an AVIF that sharp writes differs by at most one pixel. */
export const MAX_SIDE = 16_383;

/** The part of a picture, drawn at `scale`, that the crop keeps. */
export function cropRegion({ crop }: Transform, { width, height }: Size, scale = 1): Region | undefined {
  if (!crop) return undefined;
  const [left, top] = [Math.floor(crop.left * scale), Math.floor(crop.top * scale)];
  if (left >= width || top >= height) {
    const size = `${Math.round(width / scale)}x${Math.round(height / scale)}`;
    throw new ActiveBlobError('processing_failed', `The crop lies outside the picture, which is ${size}.`);
  }
  const side = (wanted: number, room: number): number =>
    Math.min(Math.max(Math.round(wanted * scale), 1), room);
  return { left, top, width: side(crop.width, width - left), height: side(crop.height, height - top) };
}

/** The bounding box of a rotated picture. */
export function rotatedSize({ width, height }: Size, degrees = 0): Size {
  const angle = (degrees * Math.PI) / 180;
  const [cos, sin] = [Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle))];
  return { width: Math.round(width * cos + height * sin), height: Math.round(width * sin + height * cos) };
}

/** The factor that scales the cropped picture to the transform's box. It may be above 1. */
export function boxScale(transform: Transform, size: Size): number {
  const resize = resizeOf(transform);
  if (!resize) return 1;
  const { width, height } = transform.rotate ? rotatedSize(size, transform.rotate) : size;
  const scales = [resize.width && resize.width / width, resize.height && resize.height / height].filter(
    (scale) => scale !== undefined,
  );
  return resize.kind === 'resizeToFill' ? Math.max(...scales) : Math.min(...scales);
}

/** The factor by which the cropped picture is resized. Unlike `boxScale`, it is at most 1 for `resizeToLimit`. */
export function resizeScale(transform: Transform, size: Size): number {
  return Math.min(boxScale(transform, size), transform.resizeToLimit ? 1 : Infinity);
}

/** The largest size that the picture reaches during the transform. `size` is its size after scaling. */
export function outputSize(transform: Transform, size: Size): Size {
  const turned = rotatedSize(size, transform.rotate);
  const [width, height] = transform.resizeAndPad ?? transform.resizeToFill ?? [];
  return width && height && width * height > turned.width * turned.height ? { width, height } : turned;
}

/** Whether the picture is so thin that it would exceed the pixel limit when it is enlarged to fill the box. */
export function fillsWithSliver(
  { resizeToFill }: Transform,
  size: Size,
  scale: number,
  limit: number,
): boolean {
  const [width, height] = resizeToFill ?? [];
  return Boolean(width && height) && scale > 1 && size.width * size.height * scale ** 2 > limit;
}
