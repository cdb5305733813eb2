import type { IncomingHttpHeaders } from 'node:http';
import { isMultipart } from './is-multipart.js';
import type { RouteNeeds } from './route-needs.js';

interface FastifyRequest {
  headers: IncomingHttpHeaders;
  params: Record<string, string | undefined>;
}

type OnRequest = (request: FastifyRequest, reply: { callNotFound(): void }, done: () => void) => void;
type PreParsing = (request: FastifyRequest, reply: unknown, payload: unknown, done: () => void) => void;

/** The options of a route, as Fastify's `onRoute` hook gets them. */
export interface FastifyRoute {
  url: string;
  config?: { activeBlob?: RouteNeeds };
  onRequest?: OnRequest | OnRequest[];
  preParsing?: PreParsing | PreParsing[];
}

/** Changes a route that has needs, before Fastify registers it. The app's other routes stay as they are. */
export function adaptRoute(route: FastifyRoute): void {
  const { longToken, unparsedBody } = route.config?.activeBlob ?? {};
  if (longToken) allowLongToken(route);
  if (unparsedBody) route.preParsing = [route.preParsing ?? [], skipParser(unparsedBody)].flat();
}

/**
 * Fastify answers 414 to a parameter above 100 characters, but has no limit for a wildcard. The route therefore
 * ends with a wildcard, and a hook turns that back into the named parameters.
 */
function allowLongToken(route: FastifyRoute): void {
  const start = route.url.lastIndexOf(':token');
  const names = route.url.slice(start + 1).split('/:');
  route.url = `${route.url.slice(0, start)}*`;

  const nameParameters: OnRequest = ({ params }, reply, done) => {
    const values = params['*']?.split('/') ?? [];
    delete params['*'];
    for (const [index, name] of names.entries()) params[name] = values[index];
    if (names.every((name) => params[name])) done();
    else reply.callNotFound();
  };
  route.onRequest = [nameParameters, route.onRequest ?? []].flat();
}

/**
 * Fastify has no parsers for single routes. One for the whole app would make every route accept the type, and
 * would conflict with `@fastify/multipart`. So this hook makes the request look as if it had no body.
 *
 * It must be the last `preParsing` hook. Fastify then reads `request.headers` once, inside `done`, to choose a
 * parser. Only that read gets no headers.
 */
function skipParser(bodies: RouteNeeds['unparsedBody']): PreParsing {
  return (request, _reply, _payload, done) => {
    if (bodies === 'multipart' && !isMultipart(request)) {
      done();
      return;
    }
    const showHeaders = (): boolean => Reflect.deleteProperty(request, 'headers');
    Object.defineProperty(request, 'headers', {
      configurable: true,
      get(): IncomingHttpHeaders {
        showHeaders();
        return {};
      },
    });
    done();
    showHeaders();
  };
}
