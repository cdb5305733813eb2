import * as v from 'valibot';
import { check, count, optionsOf } from '../common/check.js';
import { ActiveBlobError } from '../common/errors.js';
import { rotatedSize } from '../transforms/geometry.js';
import { isTranscode, resizeOf, type Transform } from '../transforms/transform.js';
import type { BlobFacts } from './presenter.js';
import type { UrlOptions } from './url-options.js';

/** Options of `srcset()`. Give either `widths` or `densities`. The other options apply to each URL. */
export interface SrcsetOptions extends UrlOptions {
  /** In pixels, for descriptors such as `320w`. */
  widths?: readonly number[];
  /** From 1 to 4, for descriptors such as `2x`. They multiply the size that `variant` resizes to. */
  densities?: readonly number[];
  /** The transform to scale, or the name of one. */
  variant?: string | Transform;
}

const DENSITY_HINT = 'use numbers from 1 to 4';

const schema = optionsOf({
  widths: v.optional(v.pipe(v.array(count(1), 'use a list'), v.nonEmpty('give at least one'))),
  densities: v.optional(
    v.pipe(
      v.array(
        v.pipe(v.number(DENSITY_HINT), v.minValue(1, DENSITY_HINT), v.maxValue(4, DENSITY_HINT)),
        'use a list',
      ),
      v.nonEmpty('give at least one'),
    ),
  ),
});

/** Scales the transform's box for each width or density, but never so far that the picture is enlarged. */
export function srcsetCandidates(
  blob: BlobFacts,
  transform: Transform,
  options: Pick<SrcsetOptions, 'widths' | 'densities'>,
): { transform: Transform; descriptor: string }[] {
  const { widths, densities } = check(schema, options, 'srcset()', 'invalid_transform');
  if (isTranscode(transform))
    throw new ActiveBlobError('invalid_transform', `srcset() is for pictures, not for ${transform.format}.`);
  const given = resizeOf(transform)?.kind;
  if (!widths === !densities || (densities && !given)) {
    throw new ActiveBlobError(
      'invalid_transform',
      'srcset() takes "widths", or "densities" and a "variant" that resizes.',
    );
  }
  const resize = given ?? 'resizeToLimit';
  const [boxWidth, boxHeight] = transform[resize] ?? [1, null];
  const source = sourceSize(blob, transform);

  // `ownScale` is the scale of the box at which the picture keeps its original size.
  const ratios = source ? [boxWidth && source.width / boxWidth, boxHeight && source.height / boxHeight] : [];
  const sides = ratios.filter((ratio) => typeof ratio === 'number');
  const ownScale = resize === 'resizeToFill' ? Math.min(...sides) : Math.max(...sides);
  const maxScale = source && blob.type !== 'pdf' ? ownScale : Infinity;
  const fillsBox = boxWidth && boxHeight && (resize === 'resizeToFill' || resize === 'resizeAndPad');
  const unitWidth = source && !fillsBox ? source.width / ownScale : (boxWidth ?? boxHeight ?? 1);

  const candidates = new Map<string, Transform>();
  const scales = densities ?? widths?.map((width) => width / unitWidth) ?? [];
  for (const scale of scales.map((wanted) => Math.min(wanted, maxScale)).sort((a, b) => a - b)) {
    const side = (length: number | null | undefined): number | null =>
      length ? Math.max(Math.round(length * scale), 1) : null;
    const descriptor = densities ? `${Math.max(Number(scale.toFixed(2)), 1)}x` : `${side(unitWidth) ?? 1}w`;
    // A box with only a width keeps the descriptor exact, however the height is rounded.
    const box = widths && source && !fillsBox ? [side(unitWidth), null] : [side(boxWidth), side(boxHeight)];
    candidates.set(descriptor, { ...transform, [resize]: box });
  }
  return [...candidates].map(([descriptor, scaled]) => ({ descriptor, transform: scaled }));
}

/** Returns the size of the picture after crop and rotation and before the resize, if that size is known. */
function sourceSize(
  { metadata }: BlobFacts,
  transform: Transform,
): { width: number; height: number } | undefined {
  const pages = metadata.pages as Record<string, unknown>[] | undefined;
  const { width, height } = transform.crop ?? pages?.[(transform.page ?? 1) - 1] ?? metadata;
  if (typeof width !== 'number' || typeof height !== 'number') return undefined;
  return rotatedSize({ width, height }, transform.rotate);
}
