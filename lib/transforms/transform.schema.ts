import { hash } from 'node:crypto';
import sharp from 'sharp';
import * as v from 'valibot';
import { check, count, optionsOf } from '../common/check.js';
import { ActiveBlobError } from '../common/errors.js';
import { MAX_SIDE } from './geometry.js';
import {
  GRAVITIES,
  isTranscode,
  type MediaFormat,
  RESIZES,
  type Transcode,
  type Transform,
} from './transform.js';

const BOX_HINT = 'use [width, height], with null for a side that has no limit';
const COLOR_HINT = "use a colour such as '#ff8000', '255,128,0' or 'white'";
const FORMATS = ['jpeg', 'jpg', 'png', 'webp', 'avif', 'gif', 'auto', 'mp4', 'm4a'] as const;
const TRANSCODE_KEYS: Record<MediaFormat, string[]> = {
  mp4: ['resizeToLimit', 'resizeToFit', 'quality'],
  m4a: [],
};
/** Default values are removed, so that a transform that states a default equals one that omits it. */
const DEFAULTS: Record<string, unknown> = {
  page: 1,
  flip: false,
  flop: false,
  rotate: 0,
  gravity: 'center',
  sharpen: false,
  greyscale: false,
  animated: true,
};

function between(min: number, max: number, step: 'whole' | 'any' = 'any'): v.GenericSchema<number> {
  const hint = `use a ${step === 'whole' ? 'whole ' : ''}number from ${min} to ${max}`;
  const fits = (value: number): boolean =>
    value >= min && value <= max && (step === 'any' || value % 1 === 0);
  return v.pipe(v.number(hint), v.check(fits, hint));
}

const flag = v.optional(v.boolean('use true or false'));
const side = v.nullish(between(1, MAX_SIDE, 'whole'));
const box = v.optional(
  v.pipe(
    v.strictTuple([side, side], BOX_HINT),
    v.check(([width, height]) => Boolean(width ?? height), BOX_HINT),
    v.transform(([width = null, height = null]) => [width, height] as const),
  ),
);

const schema = v.pipe(
  optionsOf({
    page: v.optional(count(1)),
    time: v.optional(between(0, 1_000_000)),
    crop: v.optional(optionsOf({ left: count(0), top: count(0), width: count(1), height: count(1) })),
    flip: flag,
    flop: flag,
    rotate: v.optional(
      v.pipe(
        between(-360, 360),
        v.transform((angle) => (angle < 0 ? angle + 360 : angle) % 360),
      ),
    ),
    resizeToLimit: box,
    resizeToFit: box,
    resizeToFill: box,
    resizeAndPad: box,
    gravity: v.optional(v.picklist(GRAVITIES, `use one of ${GRAVITIES.join(', ')}`)),
    focus: v.optional(optionsOf({ x: between(0, 1), y: between(0, 1) })),
    blur: v.optional(between(0.3, 100)),
    sharpen: v.optional(v.lazy((value) => (typeof value === 'boolean' ? v.boolean() : between(0.1, 10)))),
    greyscale: flag,
    background: v.optional(v.pipe(v.string(COLOR_HINT), v.transform(canonicalColor), v.string(COLOR_HINT))),
    animated: flag,
    format: v.optional(
      v.pipe(
        v.picklist(FORMATS, `use one of ${FORMATS.join(', ')}`),
        v.transform((format) => (format === 'jpg' ? 'jpeg' : format)),
      ),
    ),
    quality: v.optional(between(1, 100, 'whole')),
    encoder: v.optional(
      optionsOf({
        progressive: flag,
        mozjpeg: flag,
        chromaSubsampling: v.optional(v.picklist(['4:2:0', '4:4:4'], "use '4:2:0' or '4:4:4'")),
        lossless: flag,
        effort: v.optional(between(1, 9, 'whole')),
        compressionLevel: v.optional(between(0, 9, 'whole')),
        palette: flag,
        colors: v.optional(between(2, 256, 'whole')),
      }),
    ),
  }),
  v.check(
    (transform) => RESIZES.filter((name) => transform[name]).length <= 1,
    `use only one of ${RESIZES.join(', ')}`,
  ),
  v.check(
    ({ gravity, resizeAndPad }) => !(resizeAndPad && (gravity === 'attention' || gravity === 'entropy')),
    'the gravities attention and entropy work only with resizeToFill',
  ),
  v.check(
    ({ gravity, resizeAndPad }) => !(resizeAndPad && gravity === 'focus'),
    'the gravity focus works only with resizeToFill',
  ),
  v.check(({ gravity, focus }) => !focus || gravity === 'focus', `"focus" needs gravity: 'focus'`),
);

/** Validates a transform and normalises it, so that equal transforms have the same form. */
export function parseTransform(input: unknown): Transform {
  const entries = Object.entries<unknown>(check(schema, input, 'Transform', 'invalid_transform'));
  const transform: Transform = Object.fromEntries(
    entries.filter(
      ([key, value]) => value !== undefined && value !== DEFAULTS[key] && JSON.stringify(value) !== '{}',
    ),
  );
  if (isTranscode(transform)) checkTranscodeKeys(transform);
  return transform;
}

function checkTranscodeKeys({ format, ...rest }: Transcode): void {
  const allowed = TRANSCODE_KEYS[format];
  const wrong = Object.keys(rest).find((key) => !allowed.includes(key));
  if (wrong === undefined) return;
  const takes = allowed.length > 0 ? `only ${allowed.join(', ')}` : 'no other key';
  throw new ActiveBlobError(
    'invalid_transform',
    `Transform: "${wrong}" is wrong: the format ${format} takes ${takes}.`,
  );
}

/** The digest identifies a parsed transform in the variants table, so it must stay the same in every release. */
export function transformDigest(transform: Transform): string {
  const sorted = (_key: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  // A process of release 1.0.0 cannot make these variants, and stores a failure under the digest without the prefix.
  const prefix = isTranscode(transform) || transform.focus ? '2' : '';
  return hash('sha256', prefix + JSON.stringify(transform, sorted));
}

function canonicalColor(text: string): string | undefined {
  const color = text.toLowerCase();
  if (/^#([\da-f]{3}|[\da-f]{6}|[\da-f]{8})$/.test(color))
    return color.replace(/^#(.)(.)(.)$/, '#$1$1$2$2$3$3').replace(/^(#.{6})ff$/, '$1');
  const channels = /^\d{1,3}, ?\d{1,3}, ?\d{1,3}$/.test(color) ? color.split(',').map(Number) : undefined;
  if (channels)
    return channels.every((value) => value < 256) ? `#${Buffer.from(channels).toString('hex')}` : undefined;
  return /^[a-z]{3,20}$/.test(color) && isColorName(color) ? color : undefined;
}

function isColorName(background: string): boolean {
  try {
    sharp().flatten({ background });
    return true;
  } catch {
    return false;
  }
}
