/** Sizes are as displayed, after the EXIF orientation. */
export interface ImageMetadata {
  width: number;
  height: number;
  aspectRatio: number;
  /** Only for an animation. */
  frames?: number;
  /** The most common colour, such as `'255,128,0'`. */
  dominantColor: string;
  /** The most common colour along the edges. */
  backgroundColor: string;
  /** A ThumbHash, in base64. */
  placeholder: string;
}

/**
 * Sizes are as displayed, after the rotation and the pixel aspect ratio. Values that the file does not state
 * are omitted.
 */
export interface VideoMetadata {
  width: number;
  height: number;
  aspectRatio: number;
  /** In seconds. */
  duration: number;
  /** In bits per second. */
  bitrate: number;
  codec: string;
  frameRate: number;
  /** The clockwise rotation for display, in degrees. */
  angle: number;
  audio: boolean;
  video: boolean;
}

/** Values that the file does not state are omitted. */
export interface AudioMetadata {
  /** In seconds. */
  duration: number;
  /** In bits per second. */
  bitrate: number;
  codec: string;
  sampleRate: number;
  channels: number;
  /** Set only if the file contains a picture. */
  coverArt?: true;
}

/** If a PDF needs a password, only `encrypted` is set. */
export interface PdfMetadata {
  pageCount: number;
  /** The displayed sizes of the first 1,000 pages, in points. */
  pages: { width: number; height: number }[];
  /** The aspect ratio of the first page. */
  aspectRatio: number;
  encrypted: boolean;
}
