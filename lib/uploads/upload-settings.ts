import type { Limits } from '../common/limits.js';
import type { DirectUploadSettings } from './direct/direct-upload-options.js';

/** The module's options for uploads over HTTP. The class is also their injection token. */
export abstract class UploadSettings {
  abstract readonly directUploads: DirectUploadSettings | undefined;
  abstract readonly defaultStorage: string;
  abstract readonly limits: Limits;
  abstract readonly signedIdExpiresIn: number;
  abstract readonly tempDir: string;
}
