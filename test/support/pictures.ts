import sharp from 'sharp';

const COLORS = {
  red: [255, 0, 0],
  green: [0, 255, 0],
  blue: [0, 0, 255],
  yellow: [255, 255, 0],
  white: [255, 255, 255],
  black: [0, 0, 0],
};

/** The corners of {@link quadrants}: top left, top right, bottom left, bottom right. */
export const UPRIGHT = ['red', 'green', 'blue', 'yellow'] as const;

/** A picture that shows how it was turned or cut. */
export function quadrants(width = 80, height = 40) {
  const pixels = Buffer.alloc(width * height * 3);
  for (let at = 0; at < width * height; at++) {
    const corner = (at % width < width / 2 ? 0 : 1) + (Math.floor(at / width) < height / 2 ? 0 : 2);
    pixels.set(COLORS[UPRIGHT[corner]], at * 3);
  }
  return sharp(pixels, { raw: { width, height, channels: 3 } });
}

export function flat(background: string, width = 16, height = 16) {
  return sharp({ create: { width, height, channels: 4, background } });
}

/** The pixels as they are stored: neither turned nor converted by a profile. */
export async function look(image: Uint8Array, frame = 0) {
  const { data, info } = await sharp(image, { page: frame, ignoreIcc: true })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  /** At shares of the width and height. */
  const rgba = (x: number, y: number) => {
    const at = (Math.floor(y * height) * width + Math.floor(x * width)) * 4;
    return [...data.subarray(at, at + 4)];
  };
  const color = (x: number, y: number) => {
    const pixel = rgba(x, y);
    if (pixel[3] === 0) return 'transparent';
    return Object.entries(COLORS).find(([, rgb]) => distance(rgb, pixel) < 70)?.[0] ?? pixel.join();
  };
  const corners = [color(0.2, 0.2), color(0.8, 0.2), color(0.2, 0.8), color(0.8, 0.8)];
  const greys = data.filter((_, at) => at % 4 === 1);
  return { size: [width, height], corners, rgba, color, greys };
}

/** The largest difference of a colour channel. */
export function distance(rgb: number[], other: number[]) {
  return Math.max(...rgb.slice(0, 3).map((value, channel) => Math.abs(value - other[channel])));
}
