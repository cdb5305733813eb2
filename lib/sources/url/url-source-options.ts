import type { LookupFunction } from 'node:net';

/** How `{ url }` sources are fetched. Only public addresses are reached, unless `allow` names others. */
export interface UrlSourceOptions {
  /** Addresses and CIDR ranges that may be reached although they are not public, such as `'10.1.0.0/16'`. */
  allow?: readonly string[];
  /** Resolves host names in place of `dns.lookup`. The addresses that it returns are still checked. */
  lookup?: LookupFunction;
}
