import type { Raw, Sharp, SharpOptions } from 'sharp';
import { ActiveBlobError } from '../common/errors.js';
import { checkPixels, scaled, type Size } from '../common/size.js';
import type { Preview } from '../processors/blob-processor.js';
import { leaveLab, openImage } from '../processors/open-image.js';
import type { ProcessorSettings } from '../processors/processor-settings.js';
import { cropRegion, fillsWithSliver, outputSize, resizeScale } from '../transforms/geometry.js';
import { encode, fillColor, followsContent, resizeAndFilter } from './image-steps.js';
import { keepsFrames, type ResolvedTransform } from './output-format.js';

export interface Rendered extends Size {
  data: Buffer;
  contentType: string;
}

interface Job {
  transform: ResolvedTransform;
  limits: ProcessorSettings['limits'];
  signal: AbortSignal;
}

interface Pixels {
  data: Buffer;
  raw: Raw;
}

/** Makes the variant's bytes from a picture that sharp reads. */
export async function applyTransform({ image, scale }: Preview, job: Job): Promise<Rendered> {
  const { transform, limits } = job;
  const open = (options: SharpOptions): Sharp => openImage(image, limits, options);
  const page = await pageOf(open, transform);
  const {
    autoOrient: size,
    format,
    space,
    pages = 1,
    delay,
    loop,
  } = await open({ page, limitInputPixels: false }).metadata();
  checkPixels(size, limits.pixels);

  const region = cropRegion(transform, size, scale);
  const shrink = resizeScale(transform, region ?? size);
  const isSliver = fillsWithSliver(transform, region ?? size, shrink, limits.pixels);
  const output = outputSize(transform, scaled(region ?? size, isSliver ? 1 : shrink));
  checkPixels(output, limits.pixels, 'variant');

  // An animation that is too long to decode still gives its first frame.
  const fits = ({ width, height }: Size): boolean => width * height * pages <= limits.pixels;
  const animated =
    keepsFrames(transform) &&
    (format === 'gif' || format === 'webp') &&
    pages > 1 &&
    fits(size) &&
    fits(output);

  let result = leaveLab(open({ page, animated }), space);
  if (region) result.extract(region);
  // sharp paints a background in the picture's own colours, so a grey picture has to become sRGB first.
  const lacksColors = transform.background !== undefined && (space === 'b-w' || space === 'grey16');
  if (isSliver || lacksColors || needsSingleFrames(transform, animated, shrink)) {
    // Twice the final size keeps the quality, and spares the memory of a whole photo.
    if (shrink < 0.5) result.resize({ ...scaled(region ?? size, 2 * shrink), fit: 'fill' });
    const steps = isSliver ? withoutSearch(transform) : transform;
    result = await frameByFrame(await pixelsOf(result), animated ? pages : 1, { ...job, transform: steps });
  } else {
    resizeAndFilter(result, transform, animated);
  }

  const { data, info } = await encode(result, transform, animated ? { delay, loop } : undefined).toBuffer({
    resolveWithObject: true,
  });
  const height = animated ? (info.pageHeight ?? info.height) : info.height;
  return { data, contentType: `image/${transform.format}`, width: info.width, height };
}

/** Processors have chosen the page already, unless they hand over a TIFF. */
async function pageOf(open: (options: SharpOptions) => Sharp, { page }: ResolvedTransform): Promise<number> {
  if (page === undefined) return 0;
  const { format, pages = 1 } = await open({ limitInputPixels: false }).metadata();
  if (format !== 'tiff') return 0;
  if (page > pages)
    throw new ActiveBlobError('not_representable', `There is no page ${page}: the TIFF has ${pages}.`);
  return page - 1;
}

/** sharp turns before it crops, and treats an animation as one tall picture, whose frames would mix. */
function needsSingleFrames(
  { flip, flop, rotate, blur, sharpen }: ResolvedTransform,
  animated: boolean,
  scale: number,
): boolean {
  return Boolean(flip ?? flop ?? rotate ?? (animated && (blur ?? sharpen ?? scale > 1)));
}

/** sharp enlarges only the part of a picture that a fill keeps, unless it has to search the whole. */
function withoutSearch(transform: ResolvedTransform): ResolvedTransform {
  return followsContent(transform) ? { ...transform, gravity: 'center' } : transform;
}

async function frameByFrame(
  strip: Pixels,
  count: number,
  { transform, limits, signal }: Job,
): Promise<Sharp> {
  const open = ({ data, raw }: Pixels): Sharp => openImage(data, limits, { raw, animated: true });
  const bytes = strip.data.length / count;
  const frames: Buffer[] = [];
  let raw = strip.raw;
  for (let at = 0; at < strip.data.length; at += bytes) {
    signal.throwIfAborted();
    const frame = open({
      data: strip.data.subarray(at, at + bytes),
      raw: { ...strip.raw, height: strip.raw.height / count },
    });
    frame.flip(transform.flip === true).flop(transform.flop === true);
    if (transform.rotate) frame.rotate(transform.rotate, { background: fillColor(transform) });
    const done = await pixelsOf(resizeAndFilter(open(await pixelsOf(frame)), transform, count > 1));
    frames.push(done.data);
    raw = done.raw;
  }
  const joined = { ...raw, height: raw.height * count, pageHeight: raw.height };
  return open({ data: Buffer.concat(frames), raw: joined });
}

async function pixelsOf(image: Sharp): Promise<Pixels> {
  const { data, info } = await image.toColourspace('srgb').raw().toBuffer({ resolveWithObject: true });
  return { data, raw: { width: info.width, height: info.height, channels: info.channels } };
}
