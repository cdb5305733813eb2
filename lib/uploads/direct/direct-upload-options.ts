import type { IncomingMessage } from 'node:http';
import { callable, optionsOf } from '../../common/check.js';

/** Options of direct and resumable uploads. */
export interface DirectUploadOptions {
  authorize(request: IncomingMessage): boolean | Promise<boolean>;
}

export const directUploadsSchema = optionsOf({ authorize: callable<DirectUploadOptions['authorize']>() });
