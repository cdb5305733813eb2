import type { BlobStorage } from '../storage/blob-storage.js';
import type { SweepScheduleOptions } from './sweep-schedule-options.js';

/** The module's options for upkeep. The class is also their injection token. */
export abstract class UpkeepSettings {
  abstract readonly sweep: SweepScheduleOptions | undefined;
  abstract readonly storages: ReadonlyMap<string, BlobStorage>;
  abstract readonly signedIdExpiresIn: number;
  abstract readonly tempDir: string;
}
