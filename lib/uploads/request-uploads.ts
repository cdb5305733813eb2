import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { checkCount } from '../attachments/slot.js';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { Ingest } from '../blobs/ingest/ingest.js';
import type { Hold } from '../blobs/retention/holds.js';
import { SignedUploads } from '../blobs/signed-uploads.js';
import { ActiveBlobError } from '../common/errors.js';
import type { BlobField } from './blob-field.js';
import { parseFieldName, withoutIndex } from './field-name.js';
import { FormBody } from './form-body.js';
import { type FilePart, isMultipart, readMultipart } from './multipart.js';
import { UploadSettings } from './upload-settings.js';

export type RequestWithBody = IncomingMessage & { body?: unknown };
export type UploadsByField = Map<string, BlobUpload[]>;

/** A field's entries in the order sent: a stored file, a signed id, or nothing for an empty input. */
type Entries = Map<BlobField, (BlobUpload | string | undefined)[]>;

/** Takes the files and signed ids out of a request, and leaves its other fields in `request.body`. */
@Injectable()
export class RequestUploads {
  constructor(
    private readonly settings: UploadSettings,
    private readonly ingest: Ingest,
    private readonly signedUploads: SignedUploads,
  ) {}

  /** Adds the hold of each file that it stores to `holds`, also when it fails later. */
  async read(request: RequestWithBody, fields: BlobField[], holds: Hold[]): Promise<UploadsByField> {
    const entries: Entries = isMultipart(request)
      ? await this.readForm(request, fields, holds)
      : new Map(fields.map((field) => [field, takeSignedIds(request.body, field)]));

    const sent = [...entries].map(([field, list]) => ({
      field,
      list: list.filter((entry) => entry !== undefined),
    }));
    this.checkTotal(sent.reduce((total, { list }) => total + list.length, 0));

    const uploads: UploadsByField = new Map();
    for (const { field, list } of sent) {
      checkCount(field, list.length);
      const resolved: BlobUpload[] = [];
      for (const entry of list)
        resolved.push(typeof entry === 'string' ? await this.signedUploads.resolve(entry, field) : entry);
      uploads.set(field.field, resolved);
    }
    return uploads;
  }

  private async readForm(request: RequestWithBody, fields: BlobField[], holds: Hold[]): Promise<Entries> {
    const entries: Entries = new Map(fields.map((field) => [field, []]));
    const fileCounts = new Map<BlobField, number>();
    const body = new FormBody();
    const fieldNamed = (name: string): BlobField | undefined => {
      parseFieldName(name);
      return fields.find(({ field }) => field === withoutIndex(name));
    };

    await readMultipart(request, this.settings.limits, {
      field: (name, value) => {
        const field = fieldNamed(name);
        if (field) entries.get(field)?.push(value || undefined);
        else body.add(name, value);
      },
      file: async (part) => {
        const field = fieldNamed(part.name);
        const list = (field && entries.get(field)) ?? [];
        const index = list.push(undefined) - 1;
        if (!part.filename && (await isEmpty(part.bytes))) return;
        if (!field) throw unexpectedFile(part, fields);

        fileCounts.set(field, (fileCounts.get(field) ?? 0) + 1);
        this.checkTotal([...fileCounts.values()].reduce((total, count) => total + count));
        checkCount(field, fileCounts.get(field) ?? 0);
        const upload = await this.ingest.fromOpened({ ...part, identify: true }, field);
        holds.push(upload.hold);
        list[index] = upload;
      },
    });
    request.body = body.toObject();
    return entries;
  }

  private checkTotal(total: number): void {
    const { files } = this.settings.limits;
    if (total > files)
      throw new ActiveBlobError('too_many', `The request has more than ${files} files (limits.files).`);
  }
}

/** A file input that was left empty is sent as a part with no name and no bytes. */
async function isEmpty(bytes: Readable): Promise<boolean> {
  const settled = new AbortController();
  const { signal } = settled;
  await Promise.race(['readable', 'close'].map((event) => once(bytes, event, { signal }))).finally(() => {
    settled.abort();
  });
  if (bytes.readableLength > 0) return false;
  bytes.resume();
  return true;
}

function unexpectedFile({ name }: FilePart, fields: BlobField[]): ActiveBlobError {
  const expected = fields.map(({ field }) => `"${field}"`).join(', ');
  return new ActiveBlobError('unexpected_file', `This field takes no file. Files go in ${expected}.`, {
    field: name.slice(0, 100),
  });
}

/** Removes the field from a parsed body, where it may be nested or, from a flat parser, under its whole name. */
function takeSignedIds(body: unknown, { field }: BlobField): string[] {
  const values = [parseFieldName(field), [field], [`${field}[]`]].flatMap((keys) => take(body, keys));
  return values
    .filter((value) => value !== null && value !== undefined && value !== '')
    .map((value) => {
      const signedId = typeof value === 'object' ? (value as { signedId?: unknown }).signedId : value;
      if (typeof signedId === 'string') return signedId;
      throw new ActiveBlobError('invalid_form', 'This field takes a file or a signed id.', { field });
    });
}

function take(parent: unknown, [key = '', ...rest]: string[]): unknown {
  if (typeof parent !== 'object' || parent === null || !Object.hasOwn(parent, key)) return undefined;
  const value: unknown = Reflect.get(parent, key);
  if (rest.length > 0) return take(value, rest);
  Reflect.deleteProperty(parent, key);
  return value;
}
