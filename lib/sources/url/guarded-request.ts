import dns from 'node:dns';
import http from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { ActiveBlobError } from '../../common/errors.js';
import { addressRule } from './address-rules.js';
import type { UrlSourceOptions } from './url-source-options.js';

/** Starts a GET that can only connect to an allowed address. */
export function guardedRequest(
  url: URL,
  headers: http.OutgoingHttpHeaders,
  options: UrlSourceOptions,
): http.ClientRequest {
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new ActiveBlobError(
      'url_forbidden',
      `Only http and https URLs are fetched, not ${url.protocol} ones.`,
    );
  }
  const isAllowed = addressRule(options.allow);
  // Node looks up names only.
  const host = url.hostname.replace(/^\[|]$/g, '');
  if (isIP(host) !== 0 && !isAllowed(host)) throw forbidden(host);

  const lookup = guardedLookup(options.lookup ?? dns.lookup, isAllowed);
  // No shared agent: its sockets were opened unchecked, may lead to a proxy, and outlive the download.
  return (url.protocol === 'https:' ? https : http).get(url, { headers, lookup, agent: false });
}

/** The socket connects to the very addresses that were checked, so a second DNS answer cannot differ. */
function guardedLookup(lookup: LookupFunction, isAllowed: (address: string) => boolean): LookupFunction {
  return (hostname, options, callback) => {
    const answer = (found: string | dns.LookupAddress[]): void => {
      const addresses = (typeof found === 'string' ? [found] : found.map(({ address }) => address))
        .filter(isAllowed)
        .map((address) => ({ address, family: isIP(address) }));
      const [first] = addresses;
      if (!first) callback(forbidden(hostname), []);
      else if (options.all) callback(null, addresses);
      else callback(null, first.address, first.family);
    };
    // Answering within the tick would let the socket fail before the request listens to it.
    lookup(hostname, { ...options, all: true }, (error, found) => {
      if (error) setImmediate(callback, error, []);
      else setImmediate(answer, found);
    });
  };
}

/** It does not tell what a name resolved to, as the message may reach a client. */
function forbidden(host: string): ActiveBlobError {
  return new ActiveBlobError(
    'url_forbidden',
    `The host ${host} has no public address, and urlSources.allow does not cover it.`,
  );
}
