import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { type Payload, expiryIn, secondsLeft, Signer } from './signer.js';
import { TokenSettings } from './token-settings.js';

interface SignedId {
  /** The row of the uploads table. */
  uploadId: string;
  /** Absent for a direct upload, whose blob is not known when its id is signed. */
  blobId?: string;
  filename: string;
  scopeKey?: string;
}

interface AttachPayload extends Payload {
  u: string;
  b?: string;
  f: string;
  s?: string;
}

/** Signs and verifies signed ids. Anyone who has a signed id can attach its upload. */
@Injectable()
export class SignedIds {
  constructor(
    private readonly signer: Signer,
    private readonly settings: TokenSettings,
  ) {}

  /** The same `issuedAt`, in milliseconds since 1970, always gives the same signed id. */
  sign({ uploadId, blobId, filename, scopeKey }: SignedId, issuedAt = Date.now()): string {
    const payload: AttachPayload = {
      u: uploadId,
      b: blobId,
      f: filename,
      s: scopeKey,
      x: expiryIn(this.settings.signedIdExpiresIn, issuedAt),
    };
    return this.signer.sign('attach', payload);
  }

  verify(signedId: unknown, field?: string): SignedId {
    const payload = this.signer.verify('attach', signedId) as AttachPayload | undefined;
    if (payload && secondsLeft(payload) > 0)
      return { uploadId: payload.u, blobId: payload.b, filename: payload.f, scopeKey: payload.s };
    const message = payload
      ? 'The signed id has expired. Upload the file again.'
      : 'This is not the signed id of an upload.';
    throw new ActiveBlobError('invalid_signed_id', message, { field });
  }
}
