import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import type * as v from 'valibot';
import type { DirectUpload } from '../../blobs/direct/upload.queries.js';
import { checkMaxSize, fileRuleEntries, typeNotAccepted } from '../../blobs/file-rules.js';
import { Storages } from '../../blobs/storages.js';
import { check, optionsOf } from '../../common/check.js';
import { ActiveBlobError } from '../../common/errors.js';
import { accepts } from '../../file-types/accept.js';
import {
  extensionOf,
  normalizeContentType,
  typeOfFilename,
  UNKNOWN_TYPE,
} from '../../file-types/content-type.js';
import { safeFilename } from '../../file-types/filename.js';
import { UploadSettings } from '../upload-settings.js';
import type { DeclaredUpload } from './direct-upload-options.js';

const { accept, maxSize, storage } = fileRuleEntries;
const allowanceSchema = optionsOf({ accept, maxSize, storage });

/** A client's own words, not yet made safe. */
export interface UploadClaims {
  filename?: string | null;
  contentType?: string | null;
  size: number;
}

/** Decides who may upload what, for direct and resumable uploads alike. */
@Injectable()
export class UploadGate {
  constructor(
    private readonly settings: UploadSettings,
    private readonly storages: Storages,
  ) {}

  /** What to remember of a new upload, if it is allowed. */
  async admit(request: IncomingMessage, claims: UploadClaims): Promise<Omit<DirectUpload, 'resumable'>> {
    const contentType = normalizeContentType(claims.contentType) ?? UNKNOWN_TYPE;
    const filename = safeFilename(claims.filename ?? undefined, extensionOf(contentType));
    const declared = { filename, contentType, size: claims.size };
    const allowance = await this.ask(request, { ...declared, resuming: false });
    const { accept, storage = this.settings.defaultStorage } = allowance;

    const limit = { bytes: this.settings.limits.directFileSize, name: 'limits.directFileSize' };
    checkMaxSize(declared.size, allowance, limit);
    if (accept) refuseHopelessType(declared, accept);
    this.storages.get(storage);
    return { ...declared, storage, accept };
  }

  /** The rules stay those of the first request. */
  async readmit(request: IncomingMessage, { filename, contentType, size }: DirectUpload): Promise<void> {
    await this.ask(request, { filename, contentType, size, resuming: true });
  }

  private async ask(
    request: IncomingMessage,
    declared: DeclaredUpload,
  ): Promise<v.InferOutput<typeof allowanceSchema>> {
    const verdict: unknown = await this.settings.directUploads?.authorize(request, declared);
    if (verdict === true) return {};
    if (typeof verdict !== 'object' || verdict === null || Array.isArray(verdict))
      throw new ActiveBlobError('forbidden', 'You may not upload this file.');
    return check(allowanceSchema, verdict, 'The answer of directUploads.authorize', 'misused');
  }
}

/** Saves the client a wasted upload. Browsers often know no type or a wrong one, so the name counts too. */
function refuseHopelessType(
  { filename, contentType }: Omit<DeclaredUpload, 'resuming'>,
  accept: string[],
): void {
  const hints = [contentType, typeOfFilename(filename) ?? UNKNOWN_TYPE].filter(
    (type) => type !== UNKNOWN_TYPE,
  );
  const [hint] = hints;
  if (hint && !hints.some((type) => accepts(accept, type))) throw typeNotAccepted(hint, { accept });
}
