import { SetMetadata, type Type } from '@nestjs/common';

const NEEDS = 'activeblob:route-needs';

/** What a route needs from the platform. Express gives all of it by default, and Fastify must be told. */
export interface RouteNeeds {
  /** The requests whose body the module reads itself, so that no parser may read or refuse it. */
  unparsedBody?: 'multipart' | 'all';
  /** The path ends with `:token` and any further parameters, which may be of any length. */
  longToken?: boolean;
}

/** Marks a handler, or an interceptor class and thereby each route that uses it. */
export function Needs(needs: RouteNeeds): MethodDecorator & ClassDecorator {
  return SetMetadata(NEEDS, needs);
}

/** Takes a handler, an interceptor class or an instance of one. */
export function needsOf(target: object): RouteNeeds | undefined {
  const marked = typeof target === 'function' ? target : (target.constructor as Type | undefined);
  return marked && (Reflect.getMetadata(NEEDS, marked) as RouteNeeds | undefined);
}
