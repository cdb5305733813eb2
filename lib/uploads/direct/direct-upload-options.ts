import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import type { FileRules } from '../../blobs/file-rules.js';
import { callable, optionsOf, seconds } from '../../common/check.js';
import { type ResumableOptions, resumableSchema } from '../resumable/resumable-options.js';

/** What a client says of the file that it wants to upload. The bytes are held to `size`, but not to `contentType`. */
export interface DeclaredUpload {
  filename: string;
  contentType: string;
  size: number;
  /** True for the requests of a resumable upload that follow the first, so that a quota can count it once. */
  resuming: boolean;
}

/** What `authorize` allows one upload. A slot's own rules hold as well. */
export type UploadAllowance = Pick<FileRules, 'accept' | 'maxSize' | 'storage'>;

type Verdict = boolean | UploadAllowance | null | undefined;

/** Options of direct and resumable uploads. */
export interface DirectUploadOptions {
  /** Return `true` to allow the upload, or rules to narrow it. Anything else gives a 403. */
  authorize(request: IncomingMessage, declared: DeclaredUpload): Verdict | Promise<Verdict>;
  /** Adds a tus endpoint. Needs `@tus/server`, and `@tus/file-store` unless a store is given. */
  resumable?: boolean | ResumableOptions;
  /** Seconds within which the PUT of a direct upload must start. Default: 900. */
  expiresIn?: number;
  /** For the routes that call `authorize`, in place of `routes.decorators`. */
  decorators?: readonly ClassDecorator[];
}

export const directUploadsSchema = optionsOf({
  authorize: callable<DirectUploadOptions['authorize']>(),
  resumable: v.optional(resumableSchema, false),
  expiresIn: v.optional(seconds, 900),
  decorators: v.optional(v.array(callable<ClassDecorator>(), 'use a list such as [UseGuards(AuthGuard)]')),
});

/** {@link DirectUploadOptions}, checked and with their defaults. */
export type DirectUploadSettings = v.InferOutput<typeof directUploadsSchema>;
