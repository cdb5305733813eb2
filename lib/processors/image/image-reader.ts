import { checkPixels, scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import type { PictureHeader } from './picture-header.js';

export interface ImageHeader extends Size {
  frames?: number;
  /** What sharp read, if it has measured the file. */
  stored?: PictureHeader;
}

export interface DecodeOptions extends Pick<PreviewOptions, 'page' | 'scaleFor' | 'animated'> {
  /** Set if the caller only resizes the picture, and can read `Decoded.pixels`. */
  acceptsPixels?: boolean;
}

export interface Decoded extends Preview {
  /** Set if `image` holds raw pixels. `wanted` is the size that `scaleFor` gives the original. */
  pixels?: { header: PictureHeader; wanted: Size };
}

/** Reads one family of image formats. */
export interface ImageReader {
  readonly contentTypes: readonly string[];
  /** What to install before it can decode. */
  readonly whyUnavailable?: string;
  /** Whether its files are stored without metadata, and without an error. */
  skipsAnalysis?(): boolean;
  /** Why an analysed file has no picture, if its metadata shows that. */
  whyNoPicture?(metadata: PreviewOptions['metadata']): string | undefined;
  /** The displayed size, without decoding where that is possible. */
  measure(file: BlobFile): Promise<ImageHeader>;
  /** A picture that sharp reads. */
  decode(file: BlobFile, header: ImageHeader, options: DecodeOptions): Promise<Decoded>;
}

/**
 * Checks the pixel limit, and decodes no larger than needed. It is for decoders that read every pixel and can
 * shrink the result.
 */
export async function decodeShrunk(
  size: Size,
  pixelLimit: number,
  scaleFor: PreviewOptions['scaleFor'],
  decode: (size: Size) => Promise<Preview['image']>,
): Promise<Preview> {
  checkPixels(size, pixelLimit);
  const scale = Math.min(scaleFor(size), 1);
  return { image: await decode(scaled(size, scale)), scale };
}
