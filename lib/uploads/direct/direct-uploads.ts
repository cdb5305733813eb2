import { Injectable } from '@nestjs/common';
import { Staging } from '../../blobs/direct/staging.js';
import { insertPending } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { Database } from '../../database/database.js';
import type { UploadTarget } from '../../storage/blob-storage.js';
import { SignedIds } from '../../tokens/signed-ids.js';
import type { RequestWithBody } from '../request-uploads.js';
import { UploadSettings } from '../upload-settings.js';
import { readDeclaration } from './declaration.js';
import { DirectPuts } from './direct-puts.js';
import { UploadGate } from './upload-gate.js';

/** The names are those of Active Storage, whose client reads them. */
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
    private readonly gate: UploadGate,
    private readonly staging: Staging,
    private readonly puts: DirectPuts,
    private readonly signedIds: SignedIds,
    private readonly ids: ObjectIds,
  ) {}

  async create(request: RequestWithBody): Promise<DirectUploadJson> {
    const { checksum, ...claims } = await readDeclaration(request);
    const direct = { ...(await this.gate.admit(request, claims)), checksum, resumable: false };
    const { filename, contentType, size } = direct;
    const id = this.ids.create();
    const expiresIn = this.settings.directUploads?.expiresIn ?? 0;

    const target = await this.staging.target({ id, direct }, { expiresIn, size, contentType, checksum });
    await insertPending(this.database.pool, id, direct);
    return {
      signed_id: this.signedIds.sign({ uploadId: id, filename }),
      filename,
      content_type: contentType,
      byte_size: size,
      direct_upload: target ?? this.puts.target(id, expiresIn),
    };
  }
}
