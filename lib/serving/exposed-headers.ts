import type { ServerResponse } from 'node:http';

const HEADER = 'Access-Control-Expose-Headers';
const EXPOSED = ['Accept-Ranges', 'Content-Disposition', 'Content-Range', 'ETag', 'Retry-After'];
const ALL_EXPOSED = EXPOSED.join(', ');

/**
 * Lets a script on another origin read a download's headers, if the app's CORS settings let it read the file.
 * A request without `Origin` also gets the header, because a cache may reuse its response for a CORS request.
 */
export function exposeHeaders(response: ServerResponse): void {
  if (!response.hasHeader(HEADER)) {
    response.setHeader(HEADER, ALL_EXPOSED);
    return;
  }
  const own = String(response.getHeader(HEADER)).match(/[^\s,]+/g) ?? [];
  const added = EXPOSED.filter((name) => !own.some((other) => other.toLowerCase() === name.toLowerCase()));
  response.setHeader(HEADER, [...own, ...added].join(', '));
}
