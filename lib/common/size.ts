import { ActiveBlobError } from './errors.js';

export interface Size {
  width: number;
  height: number;
}

/** A vector image can be drawn at any size, so it needs a limit. This many pixels take 256 MiB. */
const MAX_DRAWN_PIXELS = 8192 ** 2;

export function withAspectRatio({ width, height }: Size): Size & { aspectRatio: number } {
  return { width, height, aspectRatio: width / height };
}

export function scaled({ width, height }: Size, scale: number): Size {
  return { width: Math.max(Math.round(width * scale), 1), height: Math.max(Math.round(height * scale), 1) };
}

/** Reduces the scale of a drawing so that it fits in memory. */
export function drawableScale({ width, height }: Size, scale: number, pixelLimit: number): number {
  const pixels = Math.min(pixelLimit, MAX_DRAWN_PIXELS);
  return Math.min(scale, 0.99 * Math.sqrt(pixels / (width * height)), 32_000 / Math.max(width, height));
}

export function checkPixels({ width, height }: Size, limit: number, what = 'picture'): void {
  if (width * height <= limit) return;
  throw new ActiveBlobError(
    'processing_failed',
    `The ${what} is ${width}x${height}, which is more than ${limit} pixels (limits.pixels).`,
  );
}
