import type { Provider } from '@nestjs/common';
import { AbandonedUploads } from './abandoned-uploads.js';

export const directUploadProviders: Provider[] = [AbandonedUploads];
