import { HttpStatus, RequestMethod, type Type } from '@nestjs/common';
import { ApiResponse, type ApiResponseOptions, getSchemaPath } from '@nestjs/swagger';
import { ActiveBlobError } from '../common/errors.js';
import { PLUGIN_METADATA } from '../serving/openapi.js';
import { decorateRoute, type Route } from './route.js';

const API_RESPONSES = 'swagger/apiResponse';

/** The body of Nest's own errors, such as those of a `ValidationPipe`. */
const NEST_ERROR = {
  type: 'object',
  properties: {
    statusCode: { type: 'integer' },
    error: { type: 'string' },
    message: { oneOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] },
  },
  required: ['statusCode', 'message'],
};

/** Adds the errors of an upload. A status that the app has described itself stays as it is. */
export function addErrorResponses(route: Route): void {
  const own = responsesOf(route.handler);
  const described = { ...responsesOf(route.prototype.constructor), ...own };
  const responses = [
    ...(own ? [] : [successOf(route)]),
    ...errors().filter(({ status }) => !described[status]),
  ];
  for (const response of responses) decorateRoute(route, ApiResponse(response));
}

function errors(): (ApiResponseOptions & { status: number })[] {
  const type = ActiveBlobError;
  return [
    {
      status: 400,
      description: 'The form is not valid, or a required file is missing.',
      schema: { anyOf: [{ $ref: getSchemaPath(type) }, NEST_ERROR] },
    },
    { status: 413, description: 'A file or the form is too large.', type },
    { status: 415, description: 'The type of a file is not accepted.', type },
    { status: 422, description: 'A file breaks another rule, or a signed id is not valid.', type },
  ];
}

function responsesOf(target: object): Record<number, unknown> | undefined {
  return Reflect.getMetadata(API_RESPONSES, target) as Record<number, unknown> | undefined;
}

/** Swagger adds this response only to a route that describes no other, so the errors would displace it. */
function successOf({ prototype, method, handler }: Route): ApiResponseOptions {
  const isPost = Reflect.getMetadata('method', handler) === RequestMethod.POST;
  const status = Reflect.getMetadata('__httpCode__', handler) as number | undefined;
  // With SWC, the plugin keeps the return types on the controller.
  const controller = prototype.constructor as {
    [PLUGIN_METADATA]?: () => Record<string | symbol, { type?: Type } | undefined>;
  };
  const type = controller[PLUGIN_METADATA]?.()[method]?.type;
  return { status: status ?? (isPost ? HttpStatus.CREATED : HttpStatus.OK), type };
}
