import { Injectable } from '@nestjs/common';
import type * as v from 'valibot';
import type { DirectUpload } from '../../blobs/direct/upload.queries.js';
import { checkMaxSize, fileRuleEntries, typeNotAccepted } from '../../blobs/file-rules.js';
import { encodeName } from '../../blobs/scopes/scope.js';
import { Scopes } from '../../blobs/scopes/scopes.js';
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
import type { PlatformRequest } from '../../http/platform.js';
import { UploadSettings } from '../upload-settings.js';
import type { DeclaredUpload } from './direct-upload-options.js';

const { accept, maxSize, storage } = fileRuleEntries;
const allowanceSchema = optionsOf({ accept, maxSize, storage });

/** The values as the client sent them. They are not sanitised yet. */
export interface RawDeclaration {
  filename?: string | null;
  contentType?: string | null;
  size: number;
}

/** Decides whether a direct or resumable upload is allowed. */
@Injectable()
export class UploadAuthorizer {
  constructor(
    private readonly settings: UploadSettings,
    private readonly storages: Storages,
    private readonly scopes: Scopes,
  ) {}

  /** Throws if a new upload is not allowed. Otherwise it returns the data to save in the upload's row. */
  async authorizeNew(
    request: PlatformRequest,
    raw: RawDeclaration,
  ): Promise<Omit<DirectUpload, 'resumable'>> {
    const contentType = normalizeContentType(raw.contentType) ?? UNKNOWN_TYPE;
    const filename = safeFilename(raw.filename ?? undefined, extensionOf(contentType));
    const declared = { filename, contentType, size: raw.size };
    const allowance = await this.callAuthorize(request, { ...declared, resuming: false });
    const { accept, storage = this.settings.defaultStorage } = allowance;

    const limit = { bytes: this.settings.limits.directFileSize, name: 'limits.directFileSize' };
    checkMaxSize(declared.size, allowance, limit);
    if (accept) checkDeclaredType(declared, accept);
    this.storages.get(storage);

    const scope = await this.scopes.current();
    const quota = scope && (await this.scopes.quotaOf(scope));
    if (quota && !(await quota.hasRoomFor(declared.size))) throw quota.exceeded();
    return { ...declared, storage, accept, scope: scope && encodeName(scope.name) };
  }

  /** Calls `authorize` for a later request of a resumable upload. The rules of the first request still apply. */
  async authorizeResume(
    request: PlatformRequest,
    { filename, contentType, size }: DirectUpload,
  ): Promise<void> {
    await this.callAuthorize(request, { filename, contentType, size, resuming: true });
  }

  private async callAuthorize(
    request: PlatformRequest,
    declared: DeclaredUpload,
  ): Promise<v.InferOutput<typeof allowanceSchema>> {
    const result: unknown = await this.settings.directUploads?.authorize(request, declared);
    if (result === true) return {};
    if (typeof result !== 'object' || result === null || Array.isArray(result))
      throw new ActiveBlobError('forbidden', 'You may not upload this file.');
    return check(allowanceSchema, result, 'The answer of directUploads.authorize', 'misused');
  }
}

/**
 * Refuses a file before the client spends time on uploading it. Browsers often declare no type or a wrong one, so
 * the file also passes if its extension is accepted.
 */
function checkDeclaredType(
  { filename, contentType }: Omit<DeclaredUpload, 'resuming'>,
  accept: string[],
): void {
  const hints = [contentType, typeOfFilename(filename) ?? UNKNOWN_TYPE].filter(
    (type) => type !== UNKNOWN_TYPE,
  );
  const [hint] = hints;
  if (hint && !hints.some((type) => accepts(accept, type))) throw typeNotAccepted(hint, { accept });
}
