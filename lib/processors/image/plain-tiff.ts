import type { Size } from '../../common/size.js';

const PHOTOMETRIC = { grey: 1, rgb: 2, cmyk: 5, lab: 8 };
const [SHORT, LONG, UNDEFINED] = [3, 4, 7];
const UNASSOCIATED_ALPHA = 2;

export interface Planes extends Size {
  space: keyof typeof PHOTOMETRIC;
  /** One byte per pixel each. */
  colors: Uint8ClampedArray[];
  alpha?: Uint8ClampedArray;
  profile?: Buffer;
}

/** Wraps samples as a TIFF, since sharp takes raw pixels only as sRGB, and without a profile. */
export function plainTiff({ width, height, space, colors, alpha, profile }: Planes): Buffer {
  const planes = alpha ? [...colors, alpha] : colors;
  const [pixelsAt, pixelBytes] = [256, width * height * planes.length];
  const tags = [
    [256, LONG, 1, width],
    [257, LONG, 1, height],
    [258, SHORT, 1, 8],
    [262, SHORT, 1, PHOTOMETRIC[space]],
    [273, LONG, 1, pixelsAt],
    [277, SHORT, 1, planes.length],
    [279, LONG, 1, pixelBytes],
    ...(alpha ? [[338, SHORT, 1, UNASSOCIATED_ALPHA]] : []),
    ...(profile ? [[34_675, UNDEFINED, profile.length, pixelsAt + pixelBytes]] : []),
  ] as [tag: number, type: number, count: number, value: number][];

  const tiff = Buffer.alloc(pixelsAt + pixelBytes + (profile?.length ?? 0));
  tiff.write('II*\0\x08\0\0\0', 'latin1');
  let at = tiff.writeUInt16LE(tags.length, 8);
  for (const [tag, type, count, value] of tags) {
    at = tiff.writeUInt16LE(type, tiff.writeUInt16LE(tag, at));
    at = tiff.writeUInt32LE(value, tiff.writeUInt32LE(count, at));
  }
  planes.forEach((plane, channel) => {
    for (let pixel = 0; pixel < plane.length; pixel++)
      tiff[pixelsAt + pixel * planes.length + channel] = plane[pixel] ?? 0;
  });
  profile?.copy(tiff, pixelsAt + pixelBytes);
  return tiff;
}
