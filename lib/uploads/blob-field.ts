import * as v from 'valibot';
import { type EntityOf, prototypeOf, slotOf } from '../attachments/slot.decorators.js';
import { fileRuleEntries, type FileRules } from '../blobs/file-rules.js';
import type { UploadRules } from '../blobs/ingest/ingest.js';
import type { ByteSize } from '../common/byte-size.js';
import { byteSize, check, count, optionsOf, text } from '../common/check.js';
import { isWildcard, parseFieldName, withoutIndex } from './field-name.js';

/** The rules of one form field. They override the rules of the slot. */
export interface BlobFieldOptions extends FileRules {
  /** Takes the rules of this entity's slot. */
  entity?: EntityOf<object>;
  /** The slot of `entity`. Default: the field's name, so `cover` for `post[cover]`. */
  slot?: string;
  /** The maximum number of files in the field. In a pattern such as `rows[][scans]`, it applies to each row. */
  maxCount?: number;
  /** The most bytes that the files in the field may have together. In a pattern, it applies to each row. */
  maxTotalSize?: ByteSize;
  /** Decodes filenames such as `M%C3%A4rz.txt`, which React Native and Expo send. Default: `false`. */
  decodeFilenames?: boolean;
}

export interface BlobField extends UploadRules {
  field: string;
  maxCount: number;
  maxTotalSize?: number;
  decodeFilenames?: boolean;
}

const schema = optionsOf({
  ...fileRuleEntries,
  entity: v.optional(
    v.custom<EntityOf<object>>((value) => Object(value) === value, 'use an entity class or schema'),
  ),
  slot: v.optional(text),
  maxCount: v.optional(count(1)),
  maxTotalSize: v.optional(byteSize),
  decodeFilenames: v.optional(v.boolean('use true or false')),
});

export function parseBlobField(name: string, options: BlobFieldOptions): BlobField {
  const field = withoutIndex(check(text, name, 'The field name of a blob interceptor'));
  const { entity, slot: slotName, ...own } = check(schema, options, `The interceptor of "${field}"`);
  const slot = entity && slotOf(prototypeOf(entity), slotName ?? lastNameIn(field));
  const given = Object.entries<unknown>(own).filter(([, rule]) => rule !== undefined);
  return { maxCount: Infinity, ...slot, ...Object.fromEntries(given), field };
}

function lastNameIn(field: string): string {
  return parseFieldName(field).findLast((key, depth) => !isWildcard(key, depth)) ?? field;
}
