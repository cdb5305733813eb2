import { scaled, type Size } from '../common/size.js';
import { isRawPhoto } from '../file-types/formats/raw-photo.js';
import { hasTransparency } from '../processors/image/colors.js';
import type { FocusCut } from '../transforms/focus.js';
import { MAX_SIDE, resizeScale, rotatedSize } from '../transforms/geometry.js';
import { type ImageFormat, isTranscode, MEDIA_TYPES, type Transform } from '../transforms/transform.js';
import { transformDigest } from '../transforms/transform.schema.js';
import type { BlobFacts } from '../urls/presenter.js';

export type ResolvedTransform = Transform & { format: ImageFormat; focusCut?: FocusCut };

type Source = Omit<BlobFacts, 'id'>;

/** sharp's default effort takes three times as long, and saves little space. */
const PALETTE_EFFORT = 4;

/** The content type of a variant, for a client that sends no `Accept` header. */
export function variantTypeOf(blob: Source, transform: Transform): string {
  return isTranscode(transform)
    ? MEDIA_TYPES[transform.format]
    : `image/${resolveFormat(blob, transform).format}`;
}

/** The digest under which a variant is stored, for a client that sends no `Accept` header. */
export function variantDigestOf(blob: Source, transform: Transform): string {
  return transformDigest(isTranscode(transform) ? transform : resolveFormat(blob, transform));
}

/** Chooses the format of a picture. `accept` is the request's header, which decides the format for `'auto'`. */
export function resolveFormat(blob: Source, transform: Transform, accept = ''): ResolvedTransform {
  const { format } = transform;
  if (format === 'mp4' || format === 'm4a') throw new Error(`The format ${format} is no picture.`);
  // Only the first frame of an AVIF is decoded.
  const hasFrames = Number(blob.metadata.frames) > 1 && blob.contentType !== 'image/avif';
  const animated = transform.animated !== false && hasFrames;
  if (format === undefined) return { ...transform, format: ownFormat(blob, animated) };
  if (format === 'auto') {
    const usable = accept && !isTooLong(blob, transform) ? accept : '';
    return { ...transform, format: bestFormat(blob, animated, usable) };
  }
  return { ...transform, format: format === 'jpg' ? 'jpeg' : format };
}

export function keepsFrames({ animated, format }: ResolvedTransform): boolean {
  return animated !== false && (format === 'gif' || format === 'webp');
}

/**
 * A picture with few colours keeps a palette. Without one, a scaled-down PNG would take more bytes than the
 * original.
 */
export function keepPalette(
  transform: ResolvedTransform,
  { isPalette, format, bitsPerSample = 8 }: { isPalette: boolean; format: string; bitsPerSample?: number },
): ResolvedTransform {
  const hasFewColors = isPalette || (format === 'png' && bitsPerSample < 8);
  if (!hasFewColors || transform.format !== 'png' || transform.encoder?.palette !== undefined)
    return transform;
  // Resizing blends colours, so the variant needs more of them than the original has.
  const colors = bitsPerSample <= 2 ? 16 : 256;
  return { ...transform, encoder: { effort: PALETTE_EFFORT, colors, ...transform.encoder, palette: true } };
}

function ownFormat(blob: Source, animated: boolean): ImageFormat {
  const own = (['gif', 'webp', 'avif'] as const).find((format) => blob.contentType === `image/${format}`);
  return own ?? (animated ? 'webp' : plainFormat(blob));
}

function bestFormat(blob: Source, animated: boolean, accept: string): ImageFormat {
  if (!animated && isListed(accept, 'image/avif')) return 'avif';
  if (isListed(accept, 'image/webp')) return 'webp';
  return animated ? 'gif' : plainFormat(blob);
}

/** Whether a side of the variant is too long for WebP and AVIF, as in a screenshot of a whole web page. */
function isTooLong({ metadata }: Source, transform: Transform): boolean {
  const { width, height } = metadata as Partial<Size>;
  const { crop = { left: 0, top: 0, width: Infinity, height: Infinity }, resizeToFill } = transform;
  if (!width || !height || (resizeToFill?.[0] && resizeToFill[1])) return false;
  const kept = {
    width: Math.min(crop.width, width - crop.left),
    height: Math.min(crop.height, height - crop.top),
  };
  const output = scaled(rotatedSize(kept, transform.rotate), resizeScale(transform, kept));
  return Math.max(output.width, output.height) > MAX_SIDE;
}

/** A format that every client shows: JPEG for photos, and PNG for pictures that may have text or transparency. */
function plainFormat({ type, contentType, metadata }: Source): ImageFormat {
  if (isRawPhoto(contentType)) return 'jpeg';
  if (/^image\/hei[cf]/.test(contentType)) return hasTransparency(metadata) ? 'png' : 'jpeg';
  return type === 'video' || type === 'audio' || contentType === 'image/jpeg' ? 'jpeg' : 'png';
}

/** Wildcards do not count, since every browser sends them. */
function isListed(accept: string, type: string): boolean {
  return accept.split(',').some((item) => {
    const [name, ...parameters] = item.split(';').map((part) => part.trim().toLowerCase());
    return name === type && !parameters.some((parameter) => /^q=0(\.0*)?$/.test(parameter));
  });
}
