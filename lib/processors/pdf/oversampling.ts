import type { Size } from '../../common/size.js';

/** At this factor, a hairline covers a quarter of an output pixel, so it is light but still visible. */
const USUAL_FACTOR = 4;
/** Two pixels per point are enough to separate any lines that a reader can distinguish. */
const ENOUGH_PIXELS_PER_POINT = 2;
const MAX_PIXELS = 6_000_000;

/**
 * How many times larger than `output` to draw a page, before it is shrunk. pdf.js draws no line thinner than a pixel,
 * so at a small size a drawing of many hairlines turns black.
 */
export function oversampling(page: Size, output: Size, pixelLimit: number): number {
  const pixelsPerPoint = output.width / page.width;
  // A poster or a plan has more lines than a letter, so every page gets at least one pixel per point.
  const wanted = Math.max(
    Math.min(USUAL_FACTOR, ENOUGH_PIXELS_PER_POINT / pixelsPerPoint),
    1 / pixelsPerPoint,
  );
  const affordable = Math.min(
    Math.sqrt(Math.min(MAX_PIXELS, pixelLimit) / (output.width * output.height)),
    32_000 / Math.max(output.width, output.height),
  );
  return Math.max(Math.min(Math.ceil(wanted), Math.floor(affordable)), 1);
}
