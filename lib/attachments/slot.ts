import * as v from 'valibot';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { fileRuleEntries, type FileRules, type Rules } from '../blobs/file-rules.js';
import { type ByteSize, formatByteSize } from '../common/byte-size.js';
import { byteSize, callable, check, count, optionsOf, text } from '../common/check.js';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import type { Transform } from '../transforms/transform.js';
import { parseTransform } from '../transforms/transform.schema.js';
import type { NamedVariants } from '../urls/presenter.js';
import { type UrlDefaults, urlDefaultsSchema } from '../urls/url-defaults.js';
import type { Attachment, AttachmentJson } from './attachment.entity.js';

/** Options of `@HasOneBlob()`. */
export interface SlotOptions extends FileRules {
  /** Named transforms. A job makes those marked `preprocessed` after the attachment is saved. */
  variants?: Record<string, Transform & { preprocessed?: boolean }>;
  /** What happens to a blob when its attachment is replaced or its record is removed. Default: `'purge'`. */
  dependent?: 'purge' | 'detach';
  /** Default: the table's name. Set it to the old name when you rename the table. */
  recordType?: string;
  /** Defaults for the URLs of the slot's attachments and uploads. Each key wins over the module's. */
  urls?: UrlDefaults;
  /** Returns what is serialized for an attachment of this slot. It replaces the module's `json`. */
  json?: (json: AttachmentJson, attachment: Attachment) => unknown;
  /** Loads the slot whenever a find loads its record. Default: `false`. */
  eager?: boolean;
  /** Makes each change of the slot's files an update of the record: `onUpdate`, version and hooks. Default: `false`. */
  touch?: boolean;
}

/** Options of `@HasManyBlobs()`. */
export interface ManySlotOptions extends SlotOptions {
  maxCount?: number;
  /** The most bytes that the slot's files may have together. */
  maxTotalSize?: ByteSize;
}

/** The properties of `T` that hold attachments. */
export type SlotName<T> = {
  [K in keyof T & string]-?: NonNullable<T[K]> extends
    Attachment | BlobUpload | readonly (Attachment | BlobUpload)[]
    ? K
    : never;
}[keyof T & string];

export interface Slot extends Rules, Pick<SlotOptions, 'urls' | 'json'> {
  name: string;
  many: boolean;
  maxCount: number;
  maxTotalSize?: number;
  variants: NamedVariants;
  preprocessed: Transform[];
  eager: boolean;
  touch: boolean;
  dependent: 'purge' | 'detach';
  recordType?: string;
}

const slotEntries = {
  ...fileRuleEntries,
  variants: v.optional(v.record(v.string(), v.looseObject({ preprocessed: v.optional(v.boolean()) })), {}),
  dependent: v.optional(v.picklist(['purge', 'detach'], "use 'purge' or 'detach'"), 'purge'),
  recordType: v.optional(text),
  urls: v.optional(urlDefaultsSchema),
  json: v.optional(callable<NonNullable<SlotOptions['json']>>()),
  eager: v.optional(v.boolean('use true or false'), false),
  touch: v.optional(v.boolean('use true or false'), false),
};
const oneSchema = optionsOf(slotEntries);
const manySchema = optionsOf({
  ...slotEntries,
  maxCount: v.optional(count(1)),
  maxTotalSize: v.optional(byteSize),
});

export function parseSlot(entityName: string, name: string, many: boolean, options: ManySlotOptions): Slot {
  const subject = `${entityName}.${name}`;
  const { variants, ...rules } = many
    ? { maxCount: undefined, ...check(manySchema, options, subject) }
    : { ...check(oneSchema, options, subject), maxCount: 1 };
  const named = Object.entries(variants).map(([variant, { preprocessed, ...transform }]) => {
    try {
      return { variant, preprocessed, transform: parseTransform(transform) };
    } catch (cause) {
      throw new ActiveBlobError('misconfigured', `${subject}: variant "${variant}": ${messageOf(cause)}`, {
        cause,
      });
    }
  });
  return {
    ...rules,
    name,
    field: name,
    many,
    maxCount: rules.maxCount ?? Infinity,
    variants: new Map(named.map(({ variant, transform }) => [variant, transform])),
    preprocessed: named.filter(({ preprocessed }) => preprocessed).map(({ transform }) => transform),
  };
}

export function checkCount({ maxCount, field }: { maxCount: number; field?: string }, total: number): void {
  if (total <= maxCount) return;
  const limit = maxCount === 1 ? 'one file' : `at most ${maxCount} files`;
  throw new ActiveBlobError('count_exceeded', `"${field ?? 'The field'}" takes ${limit}, not ${total}.`, {
    field,
  });
}

/** A slot that is over the limit already, because the limit was lowered, may change as long as it does not grow. */
export function checkTotalSize(
  { maxTotalSize = Infinity, field }: Pick<Slot, 'maxTotalSize' | 'field'>,
  total: number,
  totalBefore = 0,
): void {
  if (total <= Math.max(maxTotalSize, totalBefore)) return;
  throw new ActiveBlobError(
    'too_large',
    `The files are larger than ${formatByteSize(maxTotalSize)} together (maxTotalSize).`,
    { field },
  );
}

export function totalSizeOf(files: readonly { size: number }[]): number {
  return files.reduce((total, { size }) => total + size, 0);
}
