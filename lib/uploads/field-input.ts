import type { BlobUpload } from '../blobs/blob-upload.js';
import type { BlobField } from './blob-field.js';
import { isIndex, isWildcard, matchesKey, splitFieldName, withoutIndex } from './field-name.js';

/** An upload from a field pattern such as `rows[][scan]`. A pattern with `[*]` gives `RowUpload<number | string>`. */
export interface RowUpload<Row extends number | string = number> extends BlobUpload {
  /** The key of its row in the body: 1 for `rows[1][scan]`. In rows within rows, the innermost one. */
  readonly row: Row;
  /** All keys of the field name that the client sent, such as `['rows', 1, 'scan']`. */
  readonly path: readonly (number | string)[];
}

/** Where in a request an upload was sent: a plain field, or one row of a field pattern. */
export interface FieldInput {
  declared: BlobField;
  /** The field's rules. Their `field` is the name of this input, which errors report. */
  rules: BlobField;
  position?: Pick<RowUpload<number | string>, 'row' | 'path'>;
  /** The keys that lead to the row. The body must contain this row, even if the row has no text fields. */
  rowKeys?: string[];
}

/** Finds the input for a name that the client sent. A field with exactly that name wins over a pattern. */
export function findInput(fields: BlobField[], name: string): FieldInput | undefined {
  const exact = fields.find(({ field }) => field === withoutIndex(name));
  if (exact) return { declared: exact, rules: exact };

  const readings = [name, withoutIndex(name)].map(splitFieldName);
  for (const declared of fields) {
    const pattern = splitFieldName(declared.field);
    const keys = readings.find(
      (sent) =>
        sent.length === pattern.length &&
        pattern.every((key, depth) => matchesKey(key, depth, sent[depth] ?? '')),
    );
    if (keys) return inputAt(declared, keys);
  }
  return undefined;
}

/** `keys` must match the field's name. */
export function inputAt(declared: BlobField, keys: string[]): FieldInput {
  const pattern = splitFieldName(declared.field);
  const path = keys.map((key) => (isIndex(key) ? Number(key) : key));
  const row = path[pattern.findLastIndex(isWildcard)];
  if (row === undefined) return { declared, rules: declared };

  const name = keys.map((key, depth) => (depth === 0 ? key : `[${key}]`)).join('');
  // In `photos[*]`, the last key holds the file itself, so it is not a row of the body.
  const rowKeys = keys.slice(0, pattern.slice(0, -1).findLastIndex(isWildcard) + 1);
  return { declared, rules: { ...declared, field: name }, position: { row, path }, rowKeys };
}
