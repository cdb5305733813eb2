import type { Size } from '../../common/size.js';

/** A hairline then covers a quarter of a pixel: light, and still visible. */
const USUAL_FACTOR = 4;
/** Two pixels a point are enough for lines that a reader can tell apart. */
const ENOUGH_PIXELS_A_POINT = 2;
const MOST_PIXELS = 6_000_000;

/**
 * How many times larger than `output` to draw a page, before it is shrunk. pdf.js draws no line thinner than a pixel,
 * so at a small size a drawing of many hairlines turns black.
 */
export function oversampling(page: Size, output: Size, pixelLimit: number): number {
  const pixelsAPoint = output.width / page.width;
  // A poster or a plan holds more lines than a letter does, and gets at least a pixel a point.
  const wanted = Math.max(Math.min(USUAL_FACTOR, ENOUGH_PIXELS_A_POINT / pixelsAPoint), 1 / pixelsAPoint);
  const affordable = Math.min(
    Math.sqrt(Math.min(MOST_PIXELS, pixelLimit) / (output.width * output.height)),
    32_000 / Math.max(output.width, output.height),
  );
  return Math.max(Math.min(Math.ceil(wanted), Math.floor(affordable)), 1);
}
