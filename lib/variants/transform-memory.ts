import type { Size } from '../common/size.js';
import { bytesPerPixel, decodeMemory } from '../processors/image/decode-memory.js';
import type { PictureHeader } from '../processors/image/picture-header.js';
import { followsContent, streamsJpeg } from './image-steps.js';
import type { ResolvedTransform } from './output-format.js';

interface Work {
  header: PictureHeader;
  transform: ResolvedTransform;
  region?: Size;
  output: Size;
  frames: number;
  plainSize?: Size;
}

const area = ({ width, height }: Size): number => width * height;

/** An estimate of the memory that a variant needs: for the decoder, for steps that cannot stream, and for the encoder. */
export function transformMemory(work: Work): number {
  const { header, transform, output, frames } = work;
  // An animation's finished frames stay in memory, compressed.
  const encoder = area(output) * (encoderBytesPerPixel(transform, output) + (frames - 1));
  return decodeMemory(header) + copiedBytes(work) + encoder;
}

function copiedBytes({ header, transform, region, output, frames, plainSize }: Work): number {
  const pixelBytes = bytesPerPixel(header);
  // sharp applies the EXIF rotation after a resize, but before a crop.
  const isTurned = (header.orientation ?? 1) > 2;
  const turned = isTurned ? area(region ? header : (plainSize ?? output)) * pixelBytes : 0;
  if (plainSize) {
    const plainBytes = header.hasAlpha ? 4 : 3;
    return turned + (area(plainSize) * (frames + 1) + 2 * area(output) * frames) * plainBytes;
  }
  const needsWhole = followsContent(transform) || Boolean(transform.blur ?? transform.sharpen);
  // sharp cuts each frame out of a copy of the whole animation.
  const cutFrames = frames > 1 && (region ?? transform.resizeToFill ?? transform.resizeAndPad);
  return (
    turned + (needsWhole || cutFrames ? area(region && cutFrames ? header : output) * frames * pixelBytes : 0)
  );
}

/** Measured with sharp's own build of libvips. Each figure includes the encoded result. */
function encoderBytesPerPixel(transform: ResolvedTransform, output: Size): number {
  const { progressive, mozjpeg, lossless, palette, chromaSubsampling } = transform.encoder ?? {};
  switch (transform.format) {
    case 'jpeg':
      if (streamsJpeg(transform, output)) return 0.5;
      return (chromaSubsampling === '4:4:4' ? 7 : 6) * (mozjpeg ? 2 : 1);
    case 'png':
      return palette ? 10 : progressive ? 6 : 2;
    case 'webp':
      return lossless ? 20 : 6;
    case 'gif':
      return 12;
    case 'avif':
      return 32;
  }
}
