import type { IncomingMessage } from 'node:http';
import { Injectable, RequestMethod } from '@nestjs/common';
import { asDeclared, checkLength } from '../../blobs/direct/declared-bytes.js';
import { Staging } from '../../blobs/direct/staging.js';
import { type DirectRow, findDirect } from '../../blobs/direct/upload.queries.js';
import { Spool } from '../../blobs/ingest/spool.js';
import { ActiveBlobError } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import { normalizeContentType } from '../../file-types/content-type.js';
import { RoutePaths } from '../../serving/route-paths.js';
import type { UploadTarget } from '../../storage/blob-storage.js';
import { type Payload, expiryIn, secondsLeft, Signer } from '../../tokens/signer.js';
import { UploadSettings } from '../upload-settings.js';

/** The PUT does not use the file's own type, because the app's body parsers would consume a JSON or text file. */
const PUT_TYPE = 'application/x-direct-upload';

interface PutPayload extends Payload {
  u: string;
}

/** Receives the PUT of a direct upload when the storage cannot receive it directly. */
@Injectable()
export class DirectPuts {
  constructor(
    private readonly settings: UploadSettings,
    private readonly database: Database,
    private readonly signer: Signer,
    private readonly paths: RoutePaths,
    private readonly staging: Staging,
  ) {}

  target(id: string, expiresIn: number): UploadTarget {
    const payload: PutPayload = { u: id, x: expiryIn(expiresIn) };
    const route = `direct-uploads/${this.signer.sign('direct-upload', payload)}`;
    return {
      url: this.paths.url(route, RequestMethod.PUT),
      headers: { 'Content-Type': PUT_TYPE },
    };
  }

  async receive(token: string, request: IncomingMessage): Promise<void> {
    const upload = await this.pendingUploadOf(token);
    checkHeaders(request, upload);
    const spool = new Spool(this.settings.tempDir);
    try {
      for await (const chunk of asDeclared(bodyOf(request), upload.direct)) await spool.append(chunk);
      await spool.finish();
      await this.staging.write(upload, spool.toObject('application/octet-stream'));
    } finally {
      await spool.dispose();
    }
    // The upload may have been used or swept while the bytes were arriving.
    const current = await findDirect(this.database.pool, upload.id);
    if (current?.state !== 'pending') await this.staging.discard(upload);
  }

  private async pendingUploadOf(token: string): Promise<DirectRow> {
    const payload = this.signer.verify('direct-upload', token) as PutPayload | undefined;
    if (!payload) throw new ActiveBlobError('not_found', 'There is no such upload.');
    if (secondsLeft(payload) <= 0) throw new ActiveBlobError('not_found', 'This upload URL has expired.');
    const upload = await findDirect(this.database.pool, payload.u);
    if (upload?.state !== 'pending') throw new ActiveBlobError('not_found', 'This upload has already ended.');
    return upload;
  }
}

function checkHeaders(request: IncomingMessage, { direct }: DirectRow): void {
  const { 'content-type': type, 'content-length': length } = request.headers;
  const isExpected = type === PUT_TYPE || normalizeContentType(type) === direct.contentType;
  if (!isExpected || request.readableDidRead) {
    throw new ActiveBlobError(
      'invalid_form',
      `Send the file with "Content-Type: ${PUT_TYPE}", and let no body parser read it.`,
    );
  }
  if (length !== undefined) checkLength(Number(length), direct.size);
}

async function* bodyOf(request: IncomingMessage): AsyncGenerator<Uint8Array> {
  try {
    // The socket must stay open after an error, so that the client can read the error response.
    yield* request.iterator({ destroyOnReturn: false }) as AsyncIterable<Uint8Array>;
  } catch (cause) {
    throw new ActiveBlobError('upload_incomplete', 'The connection closed before the whole file arrived.', {
      cause,
    });
  }
}
