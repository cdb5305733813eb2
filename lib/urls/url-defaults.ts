import * as v from 'valibot';
import { optionsOf, seconds } from '../common/check.js';
import type { Delivery } from './url-options.js';

/** Defaults for every URL of a slot or of the module, also those of variants, `srcset` and JSON. */
export interface UrlDefaults {
  /**
   * A URL works for at least this many seconds, and at most a quarter longer. It stays the same during that quarter,
   * so that browsers can cache it. With `false`, a slot has permanent URLs although the module's URLs expire.
   */
  expiresIn?: number | false;
  disposition?: 'inline' | 'attachment';
  delivery?: Delivery;
}

export const disposition = v.picklist(['inline', 'attachment'], "use 'inline' or 'attachment'");
export const delivery = v.picklist(['redirect', 'proxy'], "use 'redirect' or 'proxy'");

export const urlDefaultsSchema: v.GenericSchema<UrlDefaults> = optionsOf({
  expiresIn: v.optional(v.lazy((value) => (value === false ? v.literal(false) : seconds))),
  disposition: v.optional(disposition),
  delivery: v.optional(delivery),
});

/** Returns the shortest `expiresIn` of these defaults, or `undefined` if none of them expires. */
export function shortestExpiry(all: (UrlDefaults | undefined)[]): number | undefined {
  const lifetimes = all.map((urls) => urls?.expiresIn).filter((value) => typeof value === 'number');
  return lifetimes.length > 0 ? Math.min(...lifetimes) : undefined;
}

/** Returns an expiry in seconds since 1970. It is rounded up to a multiple of a quarter of `lifetime`. */
export function roundedExpiryIn(lifetime: number): number {
  const step = Math.max(Math.floor(lifetime * 250), 1);
  return (Math.ceil((Date.now() + Math.ceil(lifetime * 1000)) / step) * step) / 1000;
}
