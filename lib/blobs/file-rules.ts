import * as v from 'valibot';
import { type ByteSize, formatByteSize } from '../common/byte-size.js';
import { byteSize, callable, count, seconds, text } from '../common/check.js';
import { ActiveBlobError } from '../common/errors.js';
import { accepts, isAcceptPattern } from '../file-types/accept.js';
import { checkMetadata, hasMetadataRules } from './metadata-rules.js';
import type { StoredBlob } from './stored-blob.entity.js';

type Verdict = string | boolean | null | undefined;

/** The rules that a file must meet. They apply however the file arrives. */
export interface FileRules {
  /** Types such as `'image/*'`, `'application/pdf'` or `'.csv'`, matched against the type of the bytes. */
  accept?: string | readonly string[];
  minSize?: ByteSize;
  maxSize?: ByteSize;
  /** In pixels, as displayed. These four apply to images. */
  minWidth?: number;
  maxWidth?: number;
  minHeight?: number;
  maxHeight?: number;
  /** The lowest and the highest width divided by height, as displayed. It applies to images and videos. */
  aspectRatio?: readonly [min: number, max: number];
  /** In seconds. It applies to video and audio. */
  maxDuration?: number;
  /** It applies to PDFs, text documents and presentations. A file whose page count is unknown is refused. */
  maxPages?: number;
  /** Return a reason, or `false`, to refuse the analysed blob. It may run more than once for a file. */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a validator may only throw
  validate?: (blob: StoredBlob) => Verdict | void | Promise<Verdict | void>;
  /** The name of the storage that the file must be in. */
  storage?: string;
  /**
   * Removes position, author and camera from pictures and videos before they are stored, and refuses those for which
   * that fails. It needs ExifTool, and ffmpeg for videos. Default: `false`.
   */
  stripMetadata?: boolean;
}

const ACCEPT_HINT = "use types such as 'image/*', 'application/pdf' or '.csv'";
const RATIO_HINT = 'use the lowest and the highest width divided by height, such as [0.5, 2]';
const ratio = v.pipe(v.number(RATIO_HINT), v.minValue(0, RATIO_HINT));

export const fileRuleEntries = {
  accept: v.optional(
    v.pipe(
      v.unknown(),
      v.transform((value) =>
        typeof value === 'string' ? value.split(',').map((type) => type.trim()) : value,
      ),
      v.array(v.pipe(v.string(ACCEPT_HINT), v.check(isAcceptPattern, ACCEPT_HINT)), ACCEPT_HINT),
      v.nonEmpty(ACCEPT_HINT),
    ),
  ),
  minSize: v.optional(byteSize),
  maxSize: v.optional(byteSize),
  minWidth: v.optional(count(1)),
  maxWidth: v.optional(count(1)),
  minHeight: v.optional(count(1)),
  maxHeight: v.optional(count(1)),
  aspectRatio: v.optional(
    v.pipe(
      v.strictTuple([ratio, ratio], RATIO_HINT),
      v.check(([min, max]) => min <= max && min < Infinity && max > 0, RATIO_HINT),
    ),
  ),
  maxDuration: v.optional(seconds),
  maxPages: v.optional(count(1)),
  validate: v.optional(callable<NonNullable<FileRules['validate']>>()),
  storage: v.optional(text),
  stripMetadata: v.optional(v.boolean('use true or false')),
};

/** Validated {@link FileRules}, with the name of the field to report in errors. */
export type Rules = v.InferOutput<v.ObjectSchema<typeof fileRuleEntries, undefined>> & { field?: string };

/** Throws if the size is above `maxSize` or the module's limit. The error names the lower of the two. */
export function checkMaxSize(
  size: number,
  { maxSize = Infinity, field }: Pick<Rules, 'maxSize' | 'field'>,
  limit: { bytes: number; name: string },
): void {
  if (size <= Math.min(maxSize, limit.bytes)) return;
  throw maxSize <= limit.bytes
    ? tooLarge(maxSize, 'maxSize', field)
    : tooLarge(limit.bytes, limit.name, field);
}

function tooLarge(limit: number, limitName: string, field?: string): ActiveBlobError {
  return new ActiveBlobError(
    'too_large',
    `The file is larger than ${formatByteSize(limit)} (${limitName}).`,
    { field },
  );
}

export function typeNotAccepted(contentType: string, { accept = [], field }: Rules): ActiveBlobError {
  return new ActiveBlobError('type_not_accepted', `The file is ${contentType}, not ${accept.join(' or ')}.`, {
    field,
  });
}

/** The rules that can be checked before anything is stored. */
export function checkSizeAndType(
  { size, contentType }: { size: number; contentType: string },
  rules: Rules,
): void {
  const { accept, minSize = 0, maxSize = Infinity, field } = rules;
  if (size > maxSize) throw tooLarge(maxSize, 'maxSize', field);
  if (accept && !accepts(accept, contentType)) throw typeNotAccepted(contentType, rules);
  if (size < minSize) {
    throw new ActiveBlobError('too_small', `The file is smaller than ${formatByteSize(minSize)} (minSize).`, {
      field,
    });
  }
}

export function needsMetadata(rules: Rules): boolean {
  return rules.validate !== undefined || hasMetadataRules(rules);
}

/** The rules that need an analysed blob. */
export async function checkContent(blob: StoredBlob, rules: Rules): Promise<void> {
  const { field } = rules;
  checkMetadata(blob, rules);

  const result = await rules.validate?.(blob);
  if (result === false || typeof result === 'string') {
    throw new ActiveBlobError('validation_failed', result || 'The file is not valid.', { field });
  }
}
