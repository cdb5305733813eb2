import { Logger } from '@nestjs/common';
import { formatByteSize } from '../common/byte-size.js';
import { ActiveBlobError, hasCode, messageOf } from '../common/errors.js';

const BUSY = 'The decoders are busy (limits.decoderConcurrency).';
const CLOSING = 'The app is closing.';
const BUNDLED =
  'The decoder could not be started: its program is missing, probably because the package was bundled. ' +
  'Keep "nestjs-activeblob" external in your bundler, and install it beside the bundle.';
const NO_RESOURCES = /\b(EMFILE|ENFILE|ENOMEM|ENOSPC|EAGAIN)\b/;

/**
 * Rows store a failure only as text, so these patterns recognise the temporary ones. They must also match the
 * texts that earlier releases stored. Add patterns, but never remove one.
 */
const TEMPORARY_FAILURES = [
  /limits\.decoder(Timeout|Concurrency|Memory)|timeout: \d+% complete/,
  / crashed \(| was stopped by SIG| could not be started: |The app is closing\./,
  /could not be found\. Install | need a decoder: |\(decoder unavailable\)/,
  /out of memory/i,
  NO_RESOURCES,
];

/** Whether a retry may succeed, because the failure was probably not caused by the file. */
export function isTemporaryFailure(message: string): boolean {
  return TEMPORARY_FAILURES.some((pattern) => pattern.test(message));
}

/** Whether the queue refused the work or the decoder's program is missing, so that no decoder read the file. */
export function isRefusal(message: string): boolean {
  return [BUSY, CLOSING, BUNDLED].some((text) => message.startsWith(text));
}

export function isBusy(error: unknown): error is ActiveBlobError {
  return hasCode(error, 'decoder_unavailable') && error.message === BUSY;
}

/**
 * Returns the text to store for a failure. An app's processor may use any words for an unavailable decoder, so
 * a marker is added that `isTemporaryFailure` recognises.
 */
export function failureText(error: unknown): string {
  const text = messageOf(error).replaceAll('\0', '').slice(0, 1000);
  const isUnmarked = hasCode(error, 'decoder_unavailable') && !isTemporaryFailure(text);
  return isUnmarked ? `${text} (decoder unavailable)` : text;
}

export function busy(): ActiveBlobError {
  return new DecodersBusy('decoder_unavailable', BUSY);
}

/** Refusals come in bursts, so each is logged as one line, without a stack. */
class DecodersBusy extends ActiveBlobError {
  override name = ActiveBlobError.name;

  override getResponse(): object {
    new Logger('ActiveBlob').warn(this.message);
    const error = 'Service Unavailable';
    return { statusCode: this.getStatus(), error, code: this.code, message: error };
  }
}

export function closing(): ActiveBlobError {
  return new ActiveBlobError('decoder_unavailable', CLOSING);
}

export function bundled(): ActiveBlobError {
  return new ActiveBlobError('decoder_unavailable', BUNDLED);
}

export function timedOut(seconds: number): ActiveBlobError {
  const message = `Decoding took more than ${seconds} s (limits.decoderTimeout).`;
  return new ActiveBlobError('processing_failed', message);
}

export function tooMuchMemory(limit: number): ActiveBlobError {
  const message = `Decoding needs more than ${formatByteSize(limit)} of memory (limits.decoderMemory).`;
  return new ActiveBlobError('processing_failed', message);
}

export function needsTooMuchMemory({ message }: Error): boolean {
  return message.endsWith('(limits.decoderMemory).');
}

/**
 * The error for a decoder process that a signal ended. Ctrl-C also reaches decoders, and does not mean that the
 * file is damaged.
 */
export function endedBy(program: string, signal: string): Error {
  return ['SIGINT', 'SIGTERM', 'SIGHUP'].includes(signal)
    ? new ActiveBlobError('decoder_unavailable', `${program} was stopped by ${signal}.`)
    : new Error(`${program} crashed (${signal})`);
}

/** Wraps the cause in a 422 error that names it. An `ActiveBlobError` is returned unchanged. */
export function decodingError(cause: unknown, file: { path: string; contentType: string }): ActiveBlobError {
  if (cause instanceof ActiveBlobError) return cause;
  // The machine has run out of a resource. This must not be stored as a problem of the file.
  const [lacking] = NO_RESOURCES.exec(messageOf(cause)) ?? [];
  if (lacking)
    return new ActiveBlobError('decoder_unavailable', `The decoder could not be started: ${lacking}`, {
      cause,
    });
  // The message is sent to clients, so the server's paths are removed from it.
  const [reason = ''] = messageOf(cause)
    .replaceAll(file.path, 'the file')
    .replace(/[^\s'"]*activeblob-[0-9a-f-]{36}/g, 'the file')
    .trim()
    .split('\n');
  const message = `The file (${file.contentType}) cannot be decoded: ${reason.slice(0, 300)}`;
  return new ActiveBlobError('processing_failed', message, { cause });
}

/** An analysis that failed after it had found a part of the metadata. */
export class PartialAnalysis extends ActiveBlobError {
  constructor(
    readonly metadata: object,
    cause: ActiveBlobError,
  ) {
    super(cause.code, cause.message, { cause });
  }
}
