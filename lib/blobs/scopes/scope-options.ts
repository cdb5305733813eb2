import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import type { ByteSize } from '../../common/byte-size.js';
import { callable } from '../../common/check.js';

type MaybePromise<T> = T | Promise<T>;

/** The module's options for tenants. Both need `activeBlobScopeEntities`. */
export interface ScopeOptions {
  /**
   * Names the tenant of an upload. Bytes are deduplicated only within a scope. Return `undefined` for no scope.
   * `request` has passed the app's guards. A job or a script has no request.
   */
  scope?(context: { request?: IncomingMessage }): MaybePromise<string | number | null | undefined>;
  /** The most bytes that a scope may store. Return `undefined` for no limit. */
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
