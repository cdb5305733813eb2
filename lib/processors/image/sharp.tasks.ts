import { readFile } from 'node:fs/promises';
import type { Size } from '../../common/size.js';
import { convertLabToSrgb, openImage } from '../open-image.js';
import type { ProcessorSettings } from '../processor-settings.js';
import { describeColors } from './colors.js';
import { openPhoto } from './open-photo.js';
import {
  type HeaderRequest,
  type PictureHeader,
  rawOption,
  readHeader,
  sharpInput,
} from './picture-header.js';
import type { ReducedPhoto } from './reduced-photos.js';

/**
 * A task that can run in the app or in a child process. `module` must export `run` under the function's own
 * name.
 */
export interface SharpTask<I, R> {
  module: string;
  /** A child process gets no signal, because it is killed instead. */
  run: (input: I, signal?: AbortSignal) => Promise<R>;
}

interface Input {
  image: Uint8Array | string;
  limits: ProcessorSettings['limits'];
}

export { readHeader };

export async function readColors({
  image,
  limits,
  header,
}: Input & { header: PictureHeader }): ReturnType<typeof describeColors> {
  const picture = openImage(await sharpInput(image), limits, rawOption(header));
  return describeColors(convertLabToSrgb(picture, header.space));
}

export async function reduceJpeg({
  image,
  limits,
  header,
  size,
}: Input & { header: PictureHeader; size: Size }): Promise<ReducedPhoto> {
  const data = await openPhoto(image, limits, header)
    .resize({ ...size, fit: 'fill' })
    .toColourspace('srgb')
    .raw()
    .toBuffer();
  return { data, raw: { ...size, channels: 3 } };
}

/** Whether a JPEG decodes without a warning. This check does not notice if only the very last rows are missing. */
export function isWholeJpeg({ image, limits }: Input): Promise<boolean> {
  const check = openImage(image, limits, { failOn: 'warning' }).resize(8, 8, { fit: 'fill' }).raw();
  return check.toBuffer().then(
    () => true,
    () => false,
  );
}

/** An animated WebP, from RGBA frames that lie one below the other. */
export async function joinFrames({
  image,
  limits,
  size: { width, height },
  timing,
}: Input & { size: Size; timing: { delay: number[]; loop: number } }): Promise<Uint8Array> {
  const pixels = typeof image === 'string' ? await readFile(image) : image;
  const raw = { width, height: pixels.length / (width * 4), pageHeight: height, channels: 4 } as const;
  return openImage(pixels, limits, { raw, animated: true })
    .webp({ lossless: true, effort: 0, ...timing })
    .toBuffer();
}

const module = import.meta.url;
export const READ_HEADER: SharpTask<HeaderRequest, PictureHeader> = { module, run: readHeader };
export const READ_COLORS = { module, run: readColors };
export const REDUCE_JPEG = { module, run: reduceJpeg };
export const IS_WHOLE_JPEG = { module, run: isWholeJpeg };
export const JOIN_FRAMES = { module, run: joinFrames };
