import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import type { ByteSize } from '../../common/byte-size.js';
import { callable } from '../../common/check.js';

type MaybePromise<T> = T | Promise<T>;

/** These are methods, so that an app may declare its own type for `request`. */
export interface ScopeOptions<Request = IncomingMessage> {
  scope?(context: { request?: Request }): MaybePromise<string | number | null | undefined>;
  quota?(scope: string): MaybePromise<ByteSize | null | undefined>;
}

/** What a scope stores. Each blob counts once, and variants do not count. */
export interface ScopeUsage {
  bytes: number;
  blobs: number;
}

export const scopeOptionEntries = {
  scope: v.optional(callable<NonNullable<ScopeOptions['scope']>>()),
  quota: v.optional(callable<NonNullable<ScopeOptions['quota']>>()),
};
