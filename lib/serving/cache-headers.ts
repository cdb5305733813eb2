import type { ServerResponse } from 'node:http';

/** How a response may be cached. */
export interface CachePolicy {
  shared: boolean;
  /** In seconds. With 0, every use is checked with us first. */
  maxAge: number;
}

export function setCacheHeaders(response: ServerResponse, { shared, maxAge }: CachePolicy): void {
  const seconds = Math.floor(maxAge);
  // `no-transform` keeps compression from dropping the length and breaking ranges.
  const rest = `${seconds > 0 ? `max-age=${seconds}` : 'no-cache'}, no-transform`;
  if (!shared || response.hasHeader('Set-Cookie')) {
    response.setHeader('Cache-Control', `private, ${rest}`);
    return;
  }
  response.setHeader('Cache-Control', `public, ${rest}, immutable`);

  // Session middleware adds its cookie only as the headers go out, and a CDN would hand it to everyone.
  const setHeader = response.setHeader.bind(response);
  response.setHeader = (name, value): ServerResponse => {
    if (name.toLowerCase() === 'set-cookie') setHeader('Cache-Control', `private, ${rest}`);
    return setHeader(name, value);
  };
}

export function addVary(response: ServerResponse, header: string): void {
  const others = response.getHeader('Vary');
  response.setHeader('Vary', others ? `${String(others)}, ${header}` : header);
}
