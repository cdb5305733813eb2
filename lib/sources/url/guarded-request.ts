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
  // Node does not call `lookup` for an IP address, so we check it here.
  const host = url.hostname.replace(/^\[|]$/g, '');
  if (isIP(host) !== 0 && !isAllowed(host)) throw forbidden(host);

  const lookup = guardedLookup(options.lookup ?? dns.lookup, isAllowed);
  // A shared agent is not safe. Its sockets were not checked, may go to a proxy, and stay open after the download.
  return (url.protocol === 'https:' ? https : http).get(url, { headers, lookup, agent: false });
}

/** The socket connects to exactly the addresses that were checked, so DNS rebinding cannot bypass the check. */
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
    // The callback is deferred, or the socket could fail before the request listens for its errors.
    lookup(hostname, { ...options, all: true }, (error, found) => {
      if (error) setImmediate(callback, error, []);
      else setImmediate(answer, found);
    });
  };
}

/** The message may reach a client, so it does not reveal the address that the name resolved to. */
function forbidden(host: string): ActiveBlobError {
  return new ActiveBlobError(
    'url_forbidden',
    `The host ${host} has no public address, and urlSources.allow does not cover it.`,
  );
}
