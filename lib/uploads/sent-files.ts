import { checkCount } from '../attachments/slot.js';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { ActiveBlobError } from '../common/errors.js';
import type { FieldInput } from './field-input.js';
import { FieldSizes } from './field-sizes.js';

/** `FormData` and `URLSearchParams` send these strings for a variable that holds no file. */
const NO_FILE = ['', 'undefined', 'null'];
/** `FormData` and `URLSearchParams` send this text for any object that is not a `Blob`. */
const OBJECT_AS_TEXT = /^\[object \w{1,40}\]/;
/** This also matches a truncated or wrapped signed id, so that its file is not ignored silently. */
const LIKE_SIGNED_ID = /\b1\.eyJ|^1\.[\w-]+\.[\w-]{22}$/;

interface SentFile {
  input: FieldInput;
  /** A stored file or a signed id. It is missing while the file is read, and for an empty file input. */
  value?: BlobUpload | string;
}

/** The files and signed ids of one request, in the order sent. */
export class SentFiles {
  readonly sizes = new FieldSizes();
  private readonly entries: SentFile[] = [];
  private readonly counts = new Map<string, number>();
  private total = 0;

  constructor(private readonly maxTotal: number) {}

  addText(input: FieldInput, text: string): void {
    if (!NO_FILE.includes(text)) this.entries.push({ input, value: text });
  }

  /** Reserves the file's position in the order. The caller sets `value` after it has stored the file. */
  addFile(input: FieldInput): SentFile {
    const entry = { input };
    this.entries.push(entry);
    return entry;
  }

  /** Counts a file, and throws if the request or the input now has too many. */
  count({ rules }: FieldInput): void {
    this.total += 1;
    if (this.total > this.maxTotal) throw tooMany(this.maxTotal);
    const count = (this.counts.get(rules.field) ?? 0) + 1;
    this.counts.set(rules.field, count);
    checkCount(rules, count);
  }

  /** Returns all files, and the texts that must be signed ids. Call it once, after the whole request is read. */
  finish(): Required<SentFile>[] {
    const sent = this.entries.filter(
      (entry): entry is Required<SentFile> => entry.value !== undefined && !this.isTextAboutFile(entry),
    );
    if (sent.length > this.maxTotal) throw tooMany(this.maxTotal);
    for (const { input, value } of sent) {
      checkCount(input.rules, sent.filter((other) => other.input.rules.field === input.rules.field).length);
      if (typeof value === 'string') refuseObjectAsText(value, input);
    }
    return sent;
  }

  /** FilePond and other clients send text about a file under the same field name as the file. */
  private isTextAboutFile({ input: { rules }, value }: SentFile): boolean {
    if (typeof value !== 'string' || !this.counts.has(rules.field) || LIKE_SIGNED_ID.test(value))
      return false;
    // In a field that takes several files, "[object ...]" stands for a file that the client failed to send.
    return rules.maxCount === 1 || !OBJECT_AS_TEXT.test(value);
  }
}

function tooMany(limit: number): ActiveBlobError {
  return new ActiveBlobError('too_many', `The request has more than ${limit} files (limits.files).`);
}

function refuseObjectAsText(text: string, { rules: { field } }: FieldInput): void {
  const [object] = OBJECT_AS_TEXT.exec(text) ?? [];
  if (!object) return;
  throw new ActiveBlobError(
    'invalid_signed_id',
    `The field has the text "${object}" in place of a file. Append each File or Blob itself to a FormData.`,
    { field },
  );
}
