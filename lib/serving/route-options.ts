import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import type { Attachment } from '../attachments/attachment.entity.js';
import type { StoredBlob } from '../blobs/stored-blob.entity.js';
import { callable, count, optionsOf, text } from '../common/check.js';
import type { PlatformRequest } from '../http/platform.js';
import { MAX_SIGNATURE_SECONDS } from '../storage/cloud/requests.js';
import type { Delivery } from '../urls/url-options.js';

/** Options of the download routes. */
export interface RouteOptions<Request = IncomingMessage> {
  /** Default: `'blobs'`. */
  prefix?: string;
  /** Default: `'redirect'` where the storage can sign URLs, else `'proxy'`. */
  delivery?: Delivery;
  /** Seconds for which a permanent URL may be cached. Default: a year. */
  maxAge?: number;
  /**
   * Seconds for which the storage's URL works after a redirect, up to a week. Default: 6 hours for audio and video,
   * and 5 minutes for other files. With `authorize`, audio and video are proxied unless you set this.
   */
  redirectExpiresIn?: number;
  /** The module calls this after it has checked the URL's signature. Any result other than `true` gives a 403. */
  authorize?(
    request: Request,
    file: { blob: StoredBlob; attachment?: Attachment },
  ): boolean | Promise<boolean>;
  /** Decorators for the module's controllers, such as `[Public()]` to skip a global guard. */
  decorators?: readonly ClassDecorator[];
}

const prefix = v.pipe(
  text,
  v.regex(/^\/?[\w-][\w.-]*(\/[\w-][\w.-]*)*\/?$/, "use a plain path such as 'files' or 'media/blobs'"),
  v.transform((path) => path.replace(/^\/|\/$/g, '')),
);

const decorators = v.array(callable<ClassDecorator>(), 'use a list such as [Public()]');

export const routesSchema = optionsOf({
  prefix: v.optional(prefix, 'blobs'),
  delivery: v.optional(v.picklist(['redirect', 'proxy'], "use 'redirect' or 'proxy'")),
  maxAge: v.optional(count(0), 365 * 24 * 3600),
  redirectExpiresIn: v.optional(
    v.pipe(
      count(1),
      v.maxValue(MAX_SIGNATURE_SECONDS, `use at most ${MAX_SIGNATURE_SECONDS} seconds (a week)`),
    ),
  ),
  authorize: v.optional(callable<NonNullable<RouteOptions<PlatformRequest>['authorize']>>()),
  decorators: v.optional(decorators, []),
});

/** {@link RouteOptions}, checked and with their defaults. */
export type RouteSettings = v.InferOutput<typeof routesSchema>;
