/** A width and a height in pixels. If one is `null`, it is calculated from the other. */
export type Box = readonly [width: number | null | undefined, height?: number | null];

export type ImageFormat = 'jpeg' | 'png' | 'webp' | 'avif' | 'gif';

/** `'mp4'` is H.264 video with AAC sound, and `'m4a'` is AAC sound alone. */
export type MediaFormat = 'mp4' | 'm4a';

export const GRAVITIES = [
  'center',
  'north',
  'northeast',
  'east',
  'southeast',
  'south',
  'southwest',
  'west',
  'northwest',
  'attention',
  'entropy',
  'focus',
] as const;

/**
 * How to make a variant or preview. The picture is cropped, flipped, rotated and then resized, whatever the
 * order of the keys.
 */
export interface Transform {
  /** The page of a PDF or TIFF. The first page is 1. */
  page?: number;
  /** The time of the video frame, in seconds. Default: a frame that is not blank. */
  time?: number;
  /** The region to keep, in pixels of the upright picture, or in points of a PDF page. */
  crop?: { left: number; top: number; width: number; height: number };
  /** Mirrors the picture vertically. */
  flip?: boolean;
  /** Mirrors the picture horizontally. */
  flop?: boolean;
  /** Clockwise, in degrees. */
  rotate?: number;
  /** Shrinks to fit the box, and never enlarges an image. */
  resizeToLimit?: Box;
  /** Shrinks or enlarges to fit the box. */
  resizeToFit?: Box;
  /** Fills the box, and cuts off what is left over. */
  resizeToFill?: Box;
  /** Fits the box, and fills the rest with `background`. */
  resizeAndPad?: Box;
  /**
   * What `resizeToFill` keeps, or where `resizeAndPad` puts the picture. `'focus'` keeps the point in the attachment's
   * `metadata.focus`. Default: `'center'`.
   */
  gravity?: (typeof GRAVITIES)[number];
  /** The point for `gravity: 'focus'`, from 0 to 1 across the upright picture. Default: the attachment's own. */
  focus?: { x: number; y: number };
  /** The radius (sigma), from 0.3 to 100. */
  blur?: number;
  /** `true`, or the radius (sigma), from 0.1 to 10. */
  sharpen?: boolean | number;
  greyscale?: boolean;
  /**
   * The colour of transparent areas, padding and the corners after a rotation: `'#ff8000'`, `'255,128,0'` or a
   * CSS name.
   */
  background?: string;
  /** `false` keeps only the first frame. */
  animated?: boolean;
  /**
   * `'auto'` chooses by the request's `Accept` header. `'mp4'` and `'m4a'` give video and sound that browsers play,
   * instead of a picture. Default: the file's own format, if browsers can show it.
   */
  format?: ImageFormat | 'jpg' | 'auto' | 'mp4' | 'm4a';
  /** From 1 to 100. */
  quality?: number;
  encoder?: EncoderOptions;
}

/** An option that the format does not have is ignored. */
export interface EncoderOptions {
  /** JPEG, PNG, GIF. */
  progressive?: boolean;
  /** JPEG: smaller and slower. */
  mozjpeg?: boolean;
  /** JPEG, AVIF. */
  chromaSubsampling?: '4:2:0' | '4:4:4';
  /** WebP, AVIF. */
  lossless?: boolean;
  /** WebP, AVIF, GIF, PNG with a palette: from 1, the quickest, to 9. */
  effort?: number;
  /** PNG: from 0 to 9. */
  compressionLevel?: number;
  /** PNG: reduces the colours to a palette, whose size depends on `quality` and `colors`. */
  palette?: boolean;
  /** GIF, PNG with a palette: from 2 to 256. */
  colors?: number;
}

/** A transform that makes video or sound instead of a picture. */
export type Transcode = Transform & { format: MediaFormat };

export const MEDIA_TYPES: Record<MediaFormat, string> = { mp4: 'video/mp4', m4a: 'audio/mp4' };

export function isTranscode(transform: Transform): transform is Transcode {
  return transform.format === 'mp4' || transform.format === 'm4a';
}

export const RESIZES = ['resizeToLimit', 'resizeToFit', 'resizeToFill', 'resizeAndPad'] as const;

/** The transform's resize, if it has one. */
export function resizeOf(
  transform: Transform,
): { kind: (typeof RESIZES)[number]; width?: number; height?: number } | undefined {
  const kind = RESIZES.find((name) => transform[name]);
  return (
    kind && { kind, width: transform[kind]?.[0] ?? undefined, height: transform[kind]?.[1] ?? undefined }
  );
}
