import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import { check, count } from '../../common/check.js';
import { ActiveBlobError } from '../../common/errors.js';
import { nodeRequestOf } from '../../http/platform.js';
import type { UploadTargetOptions } from '../../storage/blob-storage.js';
import type { RequestWithBody } from '../request-uploads.js';
import type { RawDeclaration } from './upload-authorizer.js';

const MAX_BODY_BYTES = 100 * 1024;
const SHAPE_HINT = 'send JSON such as { blob: { filename, content_type, byte_size, checksum } }';
const CHECKSUM_HINT = 'use the MD5 of the file in base64, or "sha256:" and its SHA-256 in base64';

const checksum = v.pipe(
  v.string(CHECKSUM_HINT),
  v.regex(/^(?:[A-Za-z\d+/]{21}[AQgw]==|sha256:[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=)$/, CHECKSUM_HINT),
  v.transform((text): UploadTargetOptions['checksum'] =>
    text.startsWith('sha256:')
      ? { algorithm: 'sha256', base64: text.slice(7) }
      : { algorithm: 'md5', base64: text },
  ),
);

const blob = {
  filename: v.string('use a string'),
  content_type: v.nullish(v.pipe(v.string('use a string'), v.maxLength(255, 'use a media type'))),
  byte_size: count(0),
  checksum,
};

const bodySchema = v.object({ blob: v.object(blob, SHAPE_HINT) }, SHAPE_HINT);

/** Reads the request that the Active Storage client sends before it uploads. */
export async function readDeclaration(
  request: RequestWithBody,
): Promise<RawDeclaration & Pick<UploadTargetOptions, 'checksum'>> {
  const body = request.body ?? (await readJson(nodeRequestOf(request)));
  const { blob } = check(bodySchema, Object(body), 'The direct upload', 'invalid_form');
  return {
    filename: blob.filename,
    contentType: blob.content_type,
    size: blob.byte_size,
    checksum: blob.checksum,
  };
}

/**
 * Reads the body in apps that have turned Nest's body parser off. It accepts only JSON, because a form on any other
 * site can send the other types.
 */
async function readJson(request: IncomingMessage): Promise<unknown> {
  if (!/^application\/json\b/i.test(request.headers['content-type'] ?? '')) return undefined;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) return undefined;
      chunks.push(chunk);
    }
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch (cause) {
    throw new ActiveBlobError('invalid_form', 'The body is not JSON.', { cause });
  }
}
