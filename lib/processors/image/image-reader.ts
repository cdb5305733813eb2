import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import type { Size } from '../size.js';

export interface ImageHeader extends Size {
  frames?: number;
}

/** Reads one family of image formats. */
export interface ImageReader {
  readonly contentTypes: readonly string[];
  /** What to install before it can decode. */
  readonly obstacle?: string;
  /** The displayed size, without decoding where that is possible. */
  measure(file: BlobFile): Promise<ImageHeader>;
  /** A picture that sharp reads. */
  decode(
    file: BlobFile,
    header: ImageHeader,
    options: Pick<PreviewOptions, 'scaleFor' | 'animated'>,
  ): Promise<Preview>;
}
