import type { Region } from 'sharp';
import type { Size } from '../common/size.js';
import { rotatedSize } from './geometry.js';
import type { Transform } from './transform.js';

type Point = NonNullable<Transform['focus']>;

/** How `resizeToFill` keeps a focus: it resizes the whole picture to `resized`, and cuts out `region`. */
export interface FocusCut {
  resized: Size;
  region: Region;
}

/**
 * Writes an attachment's `metadata.focus` into a transform with `gravity: 'focus'`, so that the point is part of the
 * URL and of the digest. The value may come from a user. If it is no point, the transform keeps the centre.
 */
export function withFocus(transform: Transform, metadata: unknown): Transform {
  if (transform.gravity !== 'focus') return transform;
  const [width, height] = transform.resizeToFill ?? [];
  const { focus: ownFocus } = Object(metadata) as { focus?: unknown };
  const focus = width && height ? pointOf(transform.focus ?? ownFocus) : undefined;
  if (focus) return { ...transform, focus };
  return Object.fromEntries(
    Object.entries(transform).filter(([key]) => key !== 'gravity' && key !== 'focus'),
  );
}

/** Puts the focus as near to the middle of the box as the picture allows. `kept` is what the crop leaves of `size`. */
export function focusCut(transform: Transform, size: Size, kept?: Region): FocusCut | undefined {
  const { focus, flip, flop, rotate = 0, resizeToFill } = transform;
  const [width, height] = resizeToFill ?? [];
  if (!focus || !width || !height) return undefined;

  // The point is measured from the middle, because flipping and rotating leave the middle in its place.
  const area = kept ?? { left: 0, top: 0, ...size };
  const x = (focus.x * size.width - area.left - area.width / 2) * (flop ? -1 : 1);
  const y = (focus.y * size.height - area.top - area.height / 2) * (flip ? -1 : 1);
  const [cos, sin] = [Math.cos((rotate * Math.PI) / 180), Math.sin((rotate * Math.PI) / 180)];

  const turned = rotatedSize(area, rotate);
  const scale = Math.max(width / turned.width, height / turned.height);
  const resized = { width: Math.round(turned.width * scale), height: Math.round(turned.height * scale) };
  const start = (offset: number, spare: number): number =>
    Math.min(Math.max(Math.round(spare / 2 + offset * scale), 0), spare);
  const left = start(x * cos - y * sin, resized.width - width);
  const top = start(x * sin + y * cos, resized.height - height);
  return { resized, region: { left, top, width, height } };
}

/** Four decimals keep the URL short, and are exact to a pixel in a picture of 10,000. */
function pointOf(value: unknown): Point | undefined {
  const { x, y } = Object(value) as Record<string, unknown>;
  if (!isShare(x) || !isShare(y)) return undefined;
  return { x: Number(x.toFixed(4)), y: Number(y.toFixed(4)) };
}

function isShare(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value <= 1;
}
