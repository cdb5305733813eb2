import { STATUS_CODES } from 'node:http';
import { inspect } from 'node:util';
import { HttpException, Logger } from '@nestjs/common';

const STATUS_BY_CODE = {
  invalid_source: 400,
  invalid_form: 400,
  invalid_transform: 400,
  invalid_range: 400,
  file_required: 400,
  unexpected_file: 400,
  forbidden: 403,
  not_found: 404,
  object_missing: 404,
  too_large: 413,
  too_many: 413,
  quota_exceeded: 413,
  type_not_accepted: 415,
  too_small: 422,
  count_exceeded: 422,
  invalid_dimensions: 422,
  validation_failed: 422,
  invalid_signed_id: 422,
  invalid_attachment: 422,
  blob_gone: 422,
  upload_incomplete: 422,
  checksum_mismatch: 422,
  url_forbidden: 422,
  url_failed: 422,
  not_representable: 422,
  processing_failed: 422,
  misconfigured: 500,
  misused: 500,
  not_ready: 503,
  decoder_unavailable: 503,
  storage_failed: 503,
  database_unavailable: 503,
} as const;

/** The stable reason of an {@link ActiveBlobError}. Later releases may add codes. */
export type ActiveBlobErrorCode = keyof typeof STATUS_BY_CODE;

/** @internal */
export const ERROR_CODES = Object.keys(STATUS_BY_CODE);

/** Every error of this package. It is an `HttpException`, so it needs no filter. */
export class ActiveBlobError extends HttpException {
  /** The form field or slot that caused the error, if there is one. */
  field?: string;

  constructor(
    readonly code: ActiveBlobErrorCode,
    message: string,
    options: { cause?: unknown; field?: string } = {},
  ) {
    super(message, STATUS_BY_CODE[code], { cause: options.cause });
    this.field = options.field;
  }

  /** Returns the response body. For a 5xx error, it logs the details and hides them from the client. */
  override getResponse(): object {
    const statusCode = this.getStatus();
    const error = STATUS_CODES[statusCode];
    if (statusCode < 500) {
      return { statusCode, error, code: this.code, message: this.message, field: this.field };
    }
    // Nest's own exception filter does not log an HttpException.
    new Logger('ActiveBlob').error(this.message, inspect(this.cause ?? this.stack));
    return { statusCode, error, code: this.code, message: error };
  }
}

export function hasCode(error: unknown, ...codes: ActiveBlobErrorCode[]): error is ActiveBlobError {
  return error instanceof ActiveBlobError && codes.includes(error.code);
}

/** The `code` of a Node or PostgreSQL error. */
export function systemCodeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

export function messageOf(error: unknown): string {
  // `instanceof Error` would fail under Jest, where errors from Node's core belong to another realm.
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  return (
    [message, code].find((text): text is string => typeof text === 'string' && text !== '') ?? String(error)
  );
}
