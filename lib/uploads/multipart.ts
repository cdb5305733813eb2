import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import busboy, { type Busboy } from 'busboy';
import { formatByteSize } from '../common/byte-size.js';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { discardBody } from './discard-body.js';

export interface FilePart {
  name: string;
  bytes: Readable;
  filename?: string;
  contentType: string;
}

export interface PartHandlers {
  field(name: string, value: string): void;
  /** Must read `bytes` to the end, or reject. */
  file(part: FilePart): Promise<unknown>;
}

export function isMultipart(request: IncomingMessage): boolean {
  return /^multipart\/form-data\b/i.test(request.headers['content-type'] ?? '');
}

/** Streams a form to its handlers. Settles only when every file handler has, and rejects with the first fault. */
export async function readMultipart(
  request: IncomingMessage,
  limits: Limits,
  handlers: PartHandlers,
): Promise<void> {
  const files: { bytes: Readable; handled: Promise<unknown> }[] = [];
  let failed = false;
  try {
    await new Promise<void>((resolve, reject) => {
      const parser = createParser(request, limits, reject);
      parser.on('field', (name, value, { valueTruncated }) => {
        try {
          if (valueTruncated) throw fieldTooLarge(name, limits);
          if (!failed) handlers.field(name, value);
        } catch (error) {
          // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as thrown
          reject(error);
        }
      });
      // Bound, because the socket's events run outside the request's MikroORM context.
      const onFile = AsyncResource.bind((name: string, bytes: Readable, info: busboy.FileInfo) => {
        bytes.on('error', () => undefined); // the parser reports it
        if (failed) return;
        const part = { name, bytes, filename: unescapeFilename(info.filename), contentType: info.mimeType };
        files.push({ bytes, handled: handlers.file(part).catch(reject) });
      });
      parser.on('file', onFile).on(
        'close',
        () =>
          void Promise.all(files.map(({ handled }) => handled)).then(() => {
            resolve();
          }),
      );
      request.pipe(parser);
    });
  } catch (error) {
    failed = true;
    discardBody(request);
    for (const { bytes } of files) bytes.destroy();
    await Promise.all(files.map(({ handled }) => handled));
    throw error;
  }
}

function createParser(request: IncomingMessage, limits: Limits, fail: (error: Error) => void): Busboy {
  const malformed = (cause: unknown): ActiveBlobError =>
    new ActiveBlobError('invalid_form', `The multipart body is not valid: ${messageOf(cause)}.`, { cause });
  const failTooMany = (what: 'files' | 'fields'): void => {
    fail(new ActiveBlobError('too_many', `The form has more than ${limits[what]} ${what} (limits.${what}).`));
  };
  const failIfCut = (): void => {
    if (!request.readableEnded) fail(malformed('the request ended early'));
  };

  if (request.readableEnded) {
    throw new ActiveBlobError(
      'misused',
      'The form has been read already. Use one BlobFieldsInterceptor, and no multer, on a route.',
    );
  }
  if (request.destroyed) failIfCut();
  request.once('close', failIfCut);
  try {
    return busboy({
      headers: request.headers,
      defParamCharset: 'utf8',
      preservePath: true,
      // busboy calls a value truncated when it only reaches the limit.
      limits: { files: limits.files, fields: limits.fields, fieldSize: limits.fieldSize + 1 },
    })
      .on('error', (error) => {
        fail(malformed(error));
      })
      .on('filesLimit', () => {
        failTooMany('files');
      })
      .on('fieldsLimit', () => {
        failTooMany('fields');
      });
  } catch (error) {
    throw malformed(error);
  }
}

function fieldTooLarge(field: string, { fieldSize }: Limits): ActiveBlobError {
  return new ActiveBlobError(
    'too_large',
    `The field is larger than ${formatByteSize(fieldSize)} (limits.fieldSize).`,
    { field },
  );
}

/** Browsers write `"`, CR and LF in a filename this way, and leave any other `%` as it is. */
function unescapeFilename(filename: string | undefined): string | undefined {
  return filename?.replace(/%(22|0D|0A)/g, (escape) => decodeURIComponent(escape));
}
