import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import type { FileRules } from '../../blobs/file-rules.js';
import { callable, optionsOf, seconds } from '../../common/check.js';
import type { PlatformRequest } from '../../http/platform.js';
import { type ResumableOptions, resumableSchema } from '../resumable/resumable-options.js';

/**
 * What a client declares about the file that it wants to upload. The module checks the bytes against `size`, but
 * not against `contentType`.
 */
export interface DeclaredUpload {
  filename: string;
  contentType: string;
  size: number;
  /** True for each request of a resumable upload after the first. Use it to count an upload only once. */
  resuming: boolean;
}

/** The rules that `authorize` sets for one upload. The slot's own rules also apply. */
export type UploadAllowance = Pick<FileRules, 'accept' | 'maxSize' | 'storage'>;

type Verdict = boolean | UploadAllowance | null | undefined;

/** Options of direct and resumable uploads. */
export interface DirectUploadOptions<Request = IncomingMessage> {
  /** Return `true` to allow the upload, or return rules to restrict it. Any other result gives a 403. */
  authorize(request: Request, declared: DeclaredUpload): Verdict | Promise<Verdict>;
  /** Adds a tus endpoint. Needs `@tus/server`, and `@tus/file-store` unless a store is given. */
  resumable?: boolean | ResumableOptions;
  /** Seconds within which the PUT of a direct upload must start. Default: 900. */
  expiresIn?: number;
  /** Decorators for the routes that call `authorize`. On those routes they replace `routes.decorators`. */
  decorators?: readonly ClassDecorator[];
}

export const directUploadsSchema = optionsOf({
  authorize: callable<DirectUploadOptions<PlatformRequest>['authorize']>(),
  resumable: v.optional(resumableSchema, false),
  expiresIn: v.optional(seconds, 900),
  decorators: v.optional(v.array(callable<ClassDecorator>(), 'use a list such as [UseGuards(AuthGuard)]')),
});

/** {@link DirectUploadOptions}, checked and with their defaults. */
export type DirectUploadSettings = v.InferOutput<typeof directUploadsSchema>;
