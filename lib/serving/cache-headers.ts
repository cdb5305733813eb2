import type { ServerResponse } from 'node:http';

/** How a response may be cached. */
export interface CachePolicy {
  shared: boolean;
  /** The lifetime in seconds. With 0, a cache must revalidate the response before each use. */
  maxAge: number;
}

export function setCacheHeaders(response: ServerResponse, { shared, maxAge }: CachePolicy): void {
  const seconds = Math.floor(maxAge);
  // `no-transform` prevents compression, which would remove Content-Length and break ranges.
  const rest = `${seconds > 0 ? `max-age=${seconds}` : 'no-cache'}, no-transform`;
  if (!shared || response.hasHeader('Set-Cookie')) {
    response.setHeader('Cache-Control', `private, ${rest}`);
    return;
  }
  response.setHeader('Cache-Control', `public, ${rest}, immutable`);

  // A CDN would give a cached cookie to everyone. Session middleware sets its cookie just before the headers are
  // sent, so we watch for it here.
  const setHeader = response.setHeader.bind(response);
  const watchCookies: ServerResponse['setHeader'] = (name, value) => {
    if (name.toLowerCase() === 'set-cookie') setHeader('Cache-Control', `private, ${rest}`);
    return setHeader(name, value);
  };
  // Do not inline the function. V8 treats a function literal that is assigned to a property as long-lived, and would
  // keep the whole request in memory until the next full garbage collection.
  response.setHeader = watchCookies;
}

export function addVary(response: ServerResponse, header: string): void {
  const others = response.getHeader('Vary');
  response.setHeader('Vary', others ? `${String(others)}, ${header}` : header);
}
