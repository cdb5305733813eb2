import { Injectable } from '@nestjs/common';
import { Staging } from '../../blobs/direct/staging.js';
import { insertPending, scopeOf } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { Database } from '../../database/database.js';
import type { UploadTarget } from '../../storage/blob-storage.js';
import { SignedIds } from '../../tokens/signed-ids.js';
import type { RequestWithBody } from '../request-uploads.js';
import { UploadSettings } from '../upload-settings.js';
import { readDeclaration } from './declaration.js';
import { DirectPuts } from './direct-puts.js';
import { UploadAuthorizer } from './upload-authorizer.js';

/** The keys have Active Storage's names, because its client reads them. */
interface DirectUploadJson {
  signed_id: string;
  filename: string;
  content_type: string;
  byte_size: number;
  direct_upload: UploadTarget;
}

/** Starts direct uploads. */
@Injectable()
export class DirectUploads {
  constructor(
    private readonly settings: UploadSettings,
    private readonly database: Database,
    private readonly authorizer: UploadAuthorizer,
    private readonly staging: Staging,
    private readonly puts: DirectPuts,
    private readonly signedIds: SignedIds,
    private readonly ids: ObjectIds,
  ) {}

  async create(request: RequestWithBody): Promise<DirectUploadJson> {
    const { checksum, ...declared } = await readDeclaration(request);
    const direct = { ...(await this.authorizer.authorizeNew(request, declared)), checksum, resumable: false };
    const { filename, contentType, size } = direct;
    const id = this.ids.create();
    const expiresIn = this.settings.directUploads?.expiresIn ?? 0;

    const target = await this.staging.target({ id, direct }, { expiresIn, size, contentType, checksum });
    await insertPending(this.database.pool, id, direct);
    return {
      signed_id: this.signedIds.sign({ uploadId: id, filename, scopeKey: scopeOf(direct)?.key }),
      filename,
      content_type: contentType,
      byte_size: size,
      direct_upload: target ?? this.puts.target(id, expiresIn),
    };
  }
}
