import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { Ingest } from '../blobs/ingest/ingest.js';
import type { Hold, RequestHolds } from '../blobs/retention/holds.js';
import { SignedUploads } from '../blobs/signed-uploads.js';
import { ActiveBlobError } from '../common/errors.js';
import { isMultipart } from '../http/is-multipart.js';
import { flatFieldsOf, nodeRequestOf, type PlatformRequest } from '../http/platform.js';
import type { BlobField } from './blob-field.js';
import { type FieldInput, findInput } from './field-input.js';
import { parseFieldName } from './field-name.js';
import { FormBody } from './form-body.js';
import { lazyLimit } from './lazy-limit.js';
import { type FilePart, type PartHandlers, readMultipart } from './multipart.js';
import { takeSignedIds } from './parsed-body.js';
import { SentFiles } from './sent-files.js';
import { UploadSettings } from './upload-settings.js';

export type RequestWithBody = PlatformRequest & { body?: unknown };
export type UploadsByField = Map<string, BlobUpload[]>;

type PartReader = (handlers: PartHandlers) => Promise<void> | void;

/** The form is read no further while this many of its files are being stored. Each can take 24 MB of buffers. */
const FILES_AT_ONCE = 8;

/** Takes the files and signed ids out of a request, and leaves its other fields in `request.body`. */
@Injectable()
export class RequestUploads {
  constructor(
    private readonly settings: UploadSettings,
    private readonly ingest: Ingest,
    private readonly signedUploads: SignedUploads,
  ) {}

  /** Adds the hold of each stored file to `holds`. The holds stay in that list if the method fails later. */
  async read(request: RequestWithBody, fields: BlobField[], holds: RequestHolds): Promise<UploadsByField> {
    const sent = new SentFiles(this.settings.limits.files);
    const readParts = this.partReaderOf(request);
    if (readParts) request.body = await this.readForm(readParts, fields, sent, holds.own);
    else takeSignedIds(request.body, fields, sent);

    const uploads: UploadsByField = new Map(fields.map(({ field }) => [field, []]));
    for (const { input, value } of sent.finish()) {
      const upload = typeof value === 'string' ? await this.signedUploads.resolve(value, input.rules) : value;
      if (typeof value === 'string') {
        // This request made the stripped copy of a signed id's blob. The client keeps the signed id of the original.
        (upload.hold.replaces ? holds.own : holds.borrowed).push(upload.hold);
        sent.sizes.add(input, upload.blob.size);
      }
      uploads.get(input.declared.field)?.push(Object.assign(upload, input.position));
    }
    return uploads;
  }

  /** Returns `undefined` if the platform has already parsed the body into its final shape. */
  private partReaderOf(request: RequestWithBody): PartReader | undefined {
    const node = nodeRequestOf(request);
    if (isMultipart(node)) return (handlers) => readMultipart(node, this.settings.limits, handlers);
    const flatFields = flatFieldsOf(request);
    return flatFields && ((handlers) => flatFields.forEach(([name, value]) => handlers.field(name, value)));
  }

  /** Resolves to the fields that are not files. */
  private async readForm(
    readParts: PartReader,
    fields: BlobField[],
    sent: SentFiles,
    holds: Hold[],
  ): Promise<Record<string, unknown>> {
    const body = new FormBody();
    const rows: string[][] = [];
    const inTurn = lazyLimit(FILES_AT_ONCE);
    const inputNamed = (name: string): FieldInput | undefined => {
      parseFieldName(name);
      const input = findInput(fields, name);
      if (input?.rowKeys) rows.push(input.rowKeys);
      return input;
    };

    await readParts({
      field: (name, value) => {
        const input = inputNamed(name);
        if (input) sent.addText(input, value);
        else body.add(name, value);
      },
      file: async (part) => {
        const input = inputNamed(part.name);
        const entry = input && sent.addFile(input);
        if (!part.filename && (await isEmpty(part.bytes))) return;
        if (!entry) throw unexpectedFile(part, fields);

        sent.count(input);
        const { contentType } = part;
        const bytes = sent.sizes.watch(input, part.bytes);
        const filename = input.rules.decodeFilenames ? part.decodedFilename : part.filename;
        const upload = await inTurn(() =>
          this.ingest.fromOpened({ bytes, contentType, filename, identify: true }, input.rules),
        );
        holds.push(upload.hold);
        entry.value = upload;
      },
    });
    // Rows are added last, so that a row without text does not take an index of `rows[]` or conflict with text.
    for (const keys of rows) body.addRow(keys);
    return body.toObject();
  }
}

/** A browser sends an empty file input as a part with no filename and no bytes. */
async function isEmpty(bytes: Readable): Promise<boolean> {
  const finished = new AbortController();
  const { signal } = finished;
  await Promise.race(['readable', 'close'].map((event) => once(bytes, event, { signal }))).finally(() => {
    finished.abort();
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
