import { propertiesOf, type Properties } from './dto-properties.js';
import type { Route } from './route.js';

const API_PARAMETERS = 'swagger/apiParameters';
const ROUTE_ARGUMENTS = '__routeArguments__';
/** Nest keeps each `@Body()` under this prefix and the index of its parameter. */
const BODY_PREFIX = '3:';

export interface JsonSchema {
  properties?: Record<string, object>;
  required?: string[];
}

/** What a route says about its text fields. It has either the properties of a DTO, or a ready schema. */
export interface DeclaredBody {
  properties?: Properties;
  schema?: JsonSchema;
  description?: string;
}

interface ApiParameter extends Omit<DeclaredBody, 'properties'> {
  in: string;
  type?: unknown;
}

interface BodyArgument {
  index: number;
  /** The name in `@Body('title')`. */
  data?: string;
  /** The Standard Schema in Nest 12's `@Body({ schema })`. */
  schema?: { '~standard'?: { jsonSchema?: { input(options: { target: string }): JsonSchema } } };
}

/** Reads the route's `@ApiBody()`, or else its `@Body()`. It removes the `@ApiBody()`, since the form replaces it. */
export function takeDeclaredBody(route: Route): DeclaredBody {
  const parameters = (Reflect.getMetadata(API_PARAMETERS, route.handler) as ApiParameter[] | undefined) ?? [];
  const explicit = parameters.find((parameter) => parameter.in === 'body');
  const others = parameters.filter((parameter) => parameter.in !== 'body');
  Reflect.defineMetadata(API_PARAMETERS, others, route.handler);

  const { type, schema, description } = explicit ?? {};
  if (schema) return { schema, description };
  // An `@ApiBody()` that names no type has the type `String`.
  if (type && type !== String) return { properties: propertiesOf(type), description };
  return { ...bodyOfArguments(route), description };
}

export function hasStandardSchema(route: Route): boolean {
  return bodyArguments(route).some(({ schema }) => schema !== undefined);
}

function bodyArguments({ prototype, method }: Route): BodyArgument[] {
  const all = Reflect.getMetadata(ROUTE_ARGUMENTS, prototype.constructor, method) as
    Record<string, BodyArgument> | undefined;
  return Object.entries(all ?? {})
    .flatMap(([key, argument]) => (key.startsWith(BODY_PREFIX) ? [argument] : []))
    .sort((a, b) => a.index - b.index);
}

function bodyOfArguments(route: Route): DeclaredBody {
  const { prototype, method } = route;
  const types = (Reflect.getMetadata('design:paramtypes', prototype, method) as unknown[] | undefined) ?? [];
  const properties: Properties = {};
  for (const { index, data, schema } of bodyArguments(route)) {
    const converter = schema?.['~standard']?.jsonSchema;
    if (converter && !data) return { schema: converter.input({ target: 'openapi-3.0' }) };
    Object.assign(properties, data ? { [data]: namedField(types[index]) } : propertiesOf(types[index]));
  }
  return { properties };
}

/** The compiler records a union or an interface as `Object`, and a list as `Array`. A form sends them as text. */
function namedField(type: unknown): Properties[string] {
  return { type: type === Array ? [String] : type === Object || !type ? String : type, required: false };
}
