import type { Provider } from '@nestjs/common';
import { PendingUploads } from '../../blobs/direct/pending-uploads.js';
import { Staging } from '../../blobs/direct/staging.js';
import { ResumableStore } from '../resumable/resumable-store.js';
import { ResumableUploads } from '../resumable/resumable-uploads.js';
import { TusEndpoint } from '../resumable/tus-endpoint.js';
import { DirectPuts } from './direct-puts.js';
import { DirectUploads } from './direct-uploads.js';
import { UploadAuthorizer } from './upload-authorizer.js';

export const directUploadProviders: Provider[] = [
  DirectPuts,
  DirectUploads,
  PendingUploads,
  ResumableStore,
  ResumableUploads,
  Staging,
  TusEndpoint,
  UploadAuthorizer,
];
