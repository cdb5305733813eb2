import { ApiBody, type ApiBodyOptions, ApiConsumes, ApiExtraModels } from '@nestjs/swagger';
import { ActiveBlobError } from '../common/errors.js';
import { fieldsOfRoute } from '../uploads/route-fields.js';
import { hasStandardSchema, takeDeclaredBody } from './declared-body.js';
import { addErrorResponses } from './error-responses.js';
import { formOf } from './form.js';
import { decorateRoute, type Route } from './route.js';

/**
 * Describes a route's form to Swagger: the fields of its `@Body()`, a file picker for each field of its blob
 * interceptor, and the errors of an upload. The order of the route's decorators does not matter.
 */
export function ApiBlobForm(): MethodDecorator {
  return (prototype, method, descriptor) => {
    let isDescribed = false;
    // Swagger calls a function named `type` just before it reads the route. All other decorators have run by then.
    const type = (): typeof ActiveBlobError => {
      if (!isDescribed) describe({ prototype, method, handler: Reflect.get(prototype, method) as object });
      isDescribed = true;
      return ActiveBlobError;
    };
    ApiExtraModels(type)(prototype, method, descriptor);
  };
}

function describe(route: Route): void {
  const controller = route.prototype.constructor.name;
  const method = String(route.method);
  const fields = fieldsOfRoute(route.prototype, route.method);
  if (fields.length === 0) {
    throw new ActiveBlobError(
      'misconfigured',
      `${controller}.${method} has @ApiBlobForm(), so it needs @UseInterceptors(BlobInterceptor('file')).`,
    );
  }
  const { description, ...body } = takeDeclaredBody(route);
  const name = `${controller.replace(/Controller$/, '')}${method.charAt(0).toUpperCase()}${method.slice(1)}Form`;
  // `null` stops Swagger 12 from showing the schema of `@Body({ schema })` in place of the form.
  const standardSchema = hasStandardSchema(route) ? null : undefined;
  decorateRoute(
    route,
    ApiBody({ description, standardSchema, ...formOf(name, body, fields) } as ApiBodyOptions),
  );
  decorateRoute(route, ApiConsumes('multipart/form-data'));
  addErrorResponses(route);
}
