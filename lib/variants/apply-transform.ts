import type { Raw, Sharp } from 'sharp';
import type { Size } from '../common/size.js';
import { openPhoto } from '../processors/image/open-photo.js';
import { rawOption, sharpInput } from '../processors/image/picture-header.js';
import { convertLabToSrgb, openImage } from '../processors/open-image.js';
import type { ProcessorSettings } from '../processors/processor-settings.js';
import { encode, fillColor, followsContent, resizeAndFilter } from './image-steps.js';
import type { ResolvedTransform } from './output-format.js';
import type { TransformPlan } from './transform-plan.js';

interface Input {
  image: Uint8Array | string;
  /** The page of a TIFF. The first page is 0. */
  page: number;
  plan: TransformPlan;
  /** For a reduced copy: the size to which the transform would scale the original. */
  wanted?: Size;
  limits: ProcessorSettings['limits'];
}

interface Job {
  transform: ResolvedTransform;
  limits: ProcessorSettings['limits'];
  signal?: AbortSignal;
}

interface Pixels {
  data: Buffer;
  raw: Raw;
}

export const APPLY_TRANSFORM = { module: import.meta.url, run: applyTransform };

/** Makes the variant's bytes from a picture that sharp reads. It runs in the app's process or in a child. */
export async function applyTransform(
  { image, page, plan, wanted, limits }: Input,
  signal?: AbortSignal,
): Promise<Size & { data: Uint8Array }> {
  const { header, transform, region, output, frames, isSliver, plainSize } = plan;
  const animated = frames > 1;

  const input = await sharpInput(image);
  let result = onlyShrinksPhoto(plan)
    ? openPhoto(input, limits, header)
    : convertLabToSrgb(openImage(input, limits, { page, animated, ...rawOption(header) }), header.space);
  if (region) result.extract(region);
  if (plainSize) {
    const kept = region ?? header.autoOrient;
    if (plainSize.width < kept.width || plainSize.height < kept.height)
      result.resize({ ...plainSize, fit: 'fill' });
    const steps = isSliver ? withoutSearch(transform) : transform;
    result = await frameByFrame(await pixelsOf(result), frames, { transform: steps, limits, signal });
  } else {
    resizeAndFilter(result, transform, animated);
    // The sides of a reduced copy are rounded, so its proportions could make the variant a pixel too long.
    if (wanted && !fillsBox(transform)) result.resize({ ...wanted, fit: 'fill' });
  }

  const timing = animated ? { delay: header.delay, loop: header.loop } : undefined;
  const { data, info } = await encode(result, transform, output, timing).toBuffer({
    resolveWithObject: true,
  });
  return { data, width: info.width, height: animated ? (info.pageHeight ?? info.height) : info.height };
}

function onlyShrinksPhoto({ header, transform, region, output, plainSize }: TransformPlan): boolean {
  const shrinks = output.width < (region ?? header.autoOrient).width;
  return header.format === 'jpeg' && shrinks && !plainSize && !transform.resizeAndPad && !transform.greyscale;
}

function fillsBox({ resizeToFill, resizeAndPad }: ResolvedTransform): boolean {
  const [width, height] = resizeToFill ?? resizeAndPad ?? [];
  return Boolean(width && height);
}

/**
 * For `resizeToFill`, sharp enlarges only the part that is kept. With a gravity that searches the content, it
 * would enlarge the whole picture.
 */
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
    signal?.throwIfAborted();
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
