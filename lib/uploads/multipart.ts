import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import busboy, { type Busboy } from 'busboy';
import { formatByteSize } from '../common/byte-size.js';
import { ActiveBlobError, messageOf } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { discardBody } from '../sources/discard-body.js';
import { decodeHeaderText } from '../sources/header-text.js';
import { feedParser } from './feed-parser.js';
import { PartHeaders, type SentPart } from './part-headers.js';

export interface FilePart {
  name: string;
  bytes: Readable;
  filename?: string;
  /** The filename, if the client is known to percent-encode it. */
  decodedFilename?: string;
  contentType: string;
}

export interface PartHandlers {
  field(name: string, value: string): void;
  /** Must read `bytes` to the end, or reject. */
  file(part: FilePart): Promise<unknown>;
}

/** Streams a form to its handlers. It always waits for every file handler, and rejects with the first error. */
export async function readMultipart(
  request: IncomingMessage,
  limits: Limits,
  handlers: PartHandlers,
): Promise<void> {
  const files: { bytes: Readable; handled: Promise<unknown> }[] = [];
  let stopFeeding: (() => void) | undefined;
  let textSize = 0;
  let failed = false;
  try {
    await new Promise<void>((resolve, reject) => {
      const parser = createParser(request, limits, reject);
      const parts = watchParts(request, parser, limits, reject);
      parser.on('field', (rawName, value: string | undefined, { valueTruncated }) => {
        try {
          const name = headerText(rawName);
          textSize += Buffer.byteLength(name) + Buffer.byteLength(value ?? '');
          if (textSize > limits.formSize) throw formTooLarge(limits);
          if (valueTruncated) throw fieldTooLarge(name, limits);
          if (value === undefined) throw malformed('a field is in an unknown charset; use UTF-8');
          if (!failed) handlers.field(name, value);
        } catch (error) {
          // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as thrown
          reject(error);
        }
      });
      const onFile = (name: string, bytes: Readable, info: busboy.FileInfo): void => {
        bytes.on('error', () => undefined); // the parser reports it
        if (failed) return;
        const part = {
          name: headerText(name),
          bytes,
          ...filenamesOf(info, parts.current()),
          contentType: info.mimeType,
        };
        files.push({ bytes, handled: handlers.file(part).catch(reject) });
      };
      // The socket's events run outside the request's MikroORM context.
      const context = new AsyncResource('ActiveBlobForm');
      parser.on('file', (name, bytes, info) => context.runInAsyncScope(onFile, undefined, name, bytes, info));
      parser.on(
        'close',
        () =>
          void Promise.all(files.map(({ handled }) => handled)).then(() => {
            resolve();
          }),
      );
      stopFeeding = feedParser(request, parts.headers, parser, reject);
    });
  } catch (error) {
    failed = true;
    stopFeeding?.();
    discardBody(request);
    for (const { bytes } of files) bytes.destroy();
    await Promise.all(files.map(({ handled }) => handled));
    throw error;
  }
}

function createParser(request: IncomingMessage, limits: Limits, fail: (error: Error) => void): Busboy {
  const failIfAborted = (): void => {
    if (!request.readableEnded) fail(malformed('the request ended early'));
  };

  if (request.readableEnded || request.readableDidRead || request.readableEncoding) {
    throw new ActiveBlobError(
      'misused',
      'The form has been read already. Use one BlobFieldsInterceptor on a route, and no multer or other reader of the body.',
    );
  }
  if (request.destroyed) failIfAborted();
  request.once('close', failIfAborted);
  try {
    return busboy({
      headers: request.headers,
      defParamCharset: 'latin1',
      preservePath: true,
      // busboy marks a value as truncated as soon as it reaches the limit, so we add one byte.
      limits: { fields: limits.fields, fieldSize: Math.min(limits.fieldSize, limits.formSize) + 1 },
    })
      .on('error', (error) => {
        fail(malformed(error));
      })
      .on('fieldsLimit', () => {
        fail(
          new ActiveBlobError('too_many', `The form has more than ${limits.fields} fields (limits.fields).`),
        );
      });
  } catch (error) {
    throw malformed(error);
  }
}

/**
 * Fails the request in two cases that busboy does not report. It skips a part whose Content-Disposition it cannot
 * parse, and it does not decode a part that has a transfer encoding.
 */
function watchParts(
  request: IncomingMessage,
  parser: Busboy,
  limits: Limits,
  fail: (error: Error) => void,
): { headers: PartHeaders; current: () => SentPart | undefined } {
  const sent: SentPart[] = [];
  let read = 0;
  const headers = new PartHeaders(request.headers['content-type'] ?? '', (part) => {
    // No other limit counts empty file inputs and skipped parts.
    if (sent.push(part) > limits.files + limits.fields) throw tooManyParts(limits);
  });
  const onPart = (_name: string, _content: unknown, { encoding }: { encoding: string }): void => {
    read += 1;
    if (['base64', 'quoted-printable'].includes(encoding))
      fail(malformed(`a part is encoded as ${encoding}; send its bytes as they are`));
  };
  parser.on('field', onPart).on('file', onPart);
  parser.on('finish', () => {
    if (read < sent.length) fail(malformed('the Content-Disposition of a part is missing or malformed'));
  });
  return { headers, current: () => sent[read - 1] };
}

function malformed(cause: unknown): ActiveBlobError {
  return new ActiveBlobError('invalid_form', `The multipart body is not valid: ${messageOf(cause)}.`, {
    cause,
  });
}

function tooManyParts({ files, fields }: Limits): ActiveBlobError {
  return new ActiveBlobError(
    'too_many',
    `The form has more than ${files + fields} parts (limits.files and limits.fields together).`,
  );
}

function formTooLarge({ formSize }: Limits): ActiveBlobError {
  return new ActiveBlobError(
    'too_large',
    `The text of the form is larger than ${formatByteSize(formSize)} (limits.formSize).`,
  );
}

function fieldTooLarge(field: string, { fieldSize }: Limits): ActiveBlobError {
  return new ActiveBlobError(
    'too_large',
    `The field is larger than ${formatByteSize(fieldSize)} (limits.fieldSize).`,
    { field },
  );
}

/** Most clients write UTF-8, but some Java clients write Latin-1. busboy gives `undefined` for empty text. */
function headerText(text: string | undefined): string {
  return decodeHeaderText(text ?? '');
}

function filenamesOf(info: busboy.FileInfo, part?: SentPart): Pick<FilePart, 'filename' | 'decodedFilename'> {
  const sent = headerText(info.filename);
  if (sent === '') return {};
  // busboy has decoded `filename*` already.
  if (part?.hasExtendedFilename) return { filename: sent, decodedFilename: sent };
  // Browsers write `"`, CR and LF in a filename this way, and leave any other `%` as it is.
  const filename = sent.replace(/%(22|0D|0A)/g, (escape) => decodeURIComponent(escape));
  try {
    return { filename, decodedFilename: decodeURIComponent(sent) };
  } catch {
    return { filename, decodedFilename: filename }; // a name such as `100%.txt` was not encoded
  }
}
