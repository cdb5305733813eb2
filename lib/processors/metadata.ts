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

/** Sizes are as displayed, after rotation and pixel shape. What the file does not state is left out. */
export interface VideoMetadata {
  width: number;
  height: number;
  aspectRatio: number;
  /** In seconds. */
  duration: number;
  /** In bits a second. */
  bitrate: number;
  codec: string;
  frameRate: number;
  /** The clockwise turn for display, in degrees. */
  angle: number;
  audio: boolean;
  video: boolean;
}

/** What the file does not state is left out. */
export interface AudioMetadata {
  /** In seconds. */
  duration: number;
  /** In bits a second. */
  bitrate: number;
  codec: string;
  sampleRate: number;
  channels: number;
  /** Only if the file carries a picture. */
  coverArt?: true;
}

/** Of a PDF that needs a password, only `encrypted` is known. */
export interface PdfMetadata {
  pageCount: number;
  /** The first 1,000 pages, in points, as displayed. */
  pages: { width: number; height: number }[];
  /** Of the first page. */
  aspectRatio: number;
  encrypted: boolean;
}
