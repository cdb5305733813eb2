import type { Abstract, Provider } from '@nestjs/common';
import { BlobSettings } from '../blobs/blob-settings.js';
import { DatabaseSettings } from '../database/database-settings.js';
import { JobSettings } from '../jobs/job-settings.js';
import { ProcessorSettings } from '../processors/processor-settings.js';
import { ServingSettings } from '../serving/serving-settings.js';
import { TokenSettings } from '../tokens/token-settings.js';
import { UpkeepSettings } from '../upkeep/upkeep-settings.js';
import { UploadSettings } from '../uploads/upload-settings.js';
import { Settings } from './settings.js';

/** Each folder injects a token of its own, so that none imports `options/`. */
export const settingsProviders: Provider[] = [
  partOfSettings(BlobSettings),
  partOfSettings(DatabaseSettings),
  partOfSettings(JobSettings),
  partOfSettings(ProcessorSettings),
  partOfSettings(ServingSettings),
  partOfSettings(TokenSettings),
  partOfSettings(UpkeepSettings),
  partOfSettings(UploadSettings),
];

/** This does not compile if `Settings` lacks something that the token declares. */
function partOfSettings<Part>(token: Settings extends Part ? Abstract<Part> : never): Provider {
  return { provide: token, useExisting: Settings };
}
