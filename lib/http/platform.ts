import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';

/** The request that Nest gives to guards and to `@Req()`. Express extends Node's request, and Fastify wraps it. */
export type PlatformRequest = IncomingMessage | { raw: IncomingMessage };

/** The response that Nest gives to `@Res()`. Express extends Node's response, and Fastify wraps it. */
export type PlatformResponse = ServerResponse | FastifyReply;

/** The part of Fastify's reply that the module uses. Fastify is optional, so its own types cannot be imported. */
interface FastifyReply {
  raw: ServerResponse;
  getHeaders(): Record<string, OutgoingHttpHeader | undefined>;
  removeHeader(name: string): unknown;
  hijack(): unknown;
}

export function nodeRequestOf(request: PlatformRequest): IncomingMessage {
  // A test for `raw` would be wrong, because some Express apps keep the raw body under that name.
  return 'raw' in request && !('pipe' in request) ? request.raw : (request as IncomingMessage);
}

/**
 * Returns Node's response, with the headers that the app has set so far. Until something is written to it, the
 * app's exception filters can still answer.
 */
export function takeNodeResponse(response: PlatformResponse): ServerResponse {
  if (!('hijack' in response)) return response;
  const { raw } = response;
  if (raw.headersSent) return raw;

  for (const [name, value] of Object.entries(response.getHeaders())) {
    // In an error response, Fastify's copy would replace a header that we have extended. Cookies stay, because
    // Fastify adds later cookies to its copy.
    if (name !== 'set-cookie') response.removeHeader(name);
    if (value !== undefined) raw.setHeader(name, value);
  }
  // Fastify sends an empty response if a handler returns before the first byte of a stream.
  raw.once('pipe', () => response.hijack());
  return raw;
}

/**
 * Returns the fields of a URL-encoded body that Fastify has parsed. Express nests names such as `post[title]`, but
 * Fastify leaves them flat, unless the app has a parser of its own.
 */
export function flatFieldsOf(request: PlatformRequest & { body?: unknown }): [string, string][] | undefined {
  const node = nodeRequestOf(request);
  const isUrlEncoded = /^application\/x-www-form-urlencoded\b/i.test(node.headers['content-type'] ?? '');
  if (node === request || !isUrlEncoded || typeof request.body !== 'object') return undefined;
  const fields = Object.entries({ ...request.body }).flatMap(([name, values]) =>
    [values].flat().map((value: unknown): [string, unknown] => [name, value]),
  );
  return fields.every((field): field is [string, string] => typeof field[1] === 'string')
    ? fields
    : undefined;
}
