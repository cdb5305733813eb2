import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  mixin,
  type NestInterceptor,
  type Type,
} from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { catchError, type Observable } from 'rxjs';
import { Holds, type RequestHolds } from '../blobs/retention/holds.js';
import { ActiveBlobError } from '../common/errors.js';
import { Needs } from '../http/route-needs.js';
import { type BlobField, type BlobFieldOptions, parseBlobField } from './blob-field.js';
import { RequestUploads, type RequestWithBody } from './request-uploads.js';
import { recordFields } from './route-fields.js';
import { rememberUploads } from './uploaded-blob.decorators.js';

/**
 * Takes one file, or one signed id, from `field`. Read it with `@UploadedBlob()`.
 * A pattern such as `rows[][scan]` takes one from each row. Read those with `@UploadedBlobs()`.
 */
export function BlobInterceptor(
  field: string,
  options: Omit<BlobFieldOptions, 'maxCount'> = {},
): Type<NestInterceptor> {
  return interceptorFor([parseBlobField(field, { ...options, maxCount: 1 })]);
}

/** Takes any number of files and signed ids from `field`. Read them with `@UploadedBlobs()`. */
export function BlobsInterceptor(field: string, options: BlobFieldOptions = {}): Type<NestInterceptor> {
  return interceptorFor([parseBlobField(field, options)]);
}

/**
 * Takes files and signed ids from several fields. `shared` applies to all of them.
 *
 * @example BlobFieldsInterceptor(['cover', { name: 'files', maxCount: 5 }], { entity: Post })
 */
export function BlobFieldsInterceptor(
  fields: readonly (string | ({ name: string } & BlobFieldOptions))[],
  shared: BlobFieldOptions = {},
): Type<NestInterceptor> {
  const specs = fields.map((field) => (typeof field === 'string' ? { name: field } : field));
  return interceptorFor(specs.map(({ name, ...options }) => parseBlobField(name, { ...shared, ...options })));
}

function interceptorFor(fields: BlobField[]): Type<NestInterceptor> {
  @Injectable()
  @Needs({ unparsedBody: 'multipart' })
  class UploadInterceptor implements NestInterceptor {
    private providers?: { uploads: RequestUploads; holds: Holds };

    constructor(private readonly moduleRef: ModuleRef) {}

    async intercept(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
      const providers = (this.providers ??= {
        holds: findProvider(this.moduleRef, Holds),
        uploads: findProvider(this.moduleRef, RequestUploads),
      });
      const request = context.switchToHttp().getRequest<RequestWithBody>();
      const holds: RequestHolds = { own: [], borrowed: [] };
      const cancelHolds = providers.holds.cancelOnFailure(holds);
      // Files that the handler has already saved have no hold any more, so this does not delete them.
      const undo = async (error: unknown): Promise<never> => {
        await cancelHolds();
        throw error;
      };
      rememberUploads(request, await providers.uploads.read(request, fields, holds).catch(undo));
      return next.handle().pipe(catchError(undo));
    }
  }
  recordFields(UploadInterceptor, fields);
  return mixin(UploadInterceptor);
}

/** The interceptor does not inject its providers, so that a controller's unit test compiles without the module. */
function findProvider<T>(moduleRef: ModuleRef, type: Type<T>): T {
  try {
    return moduleRef.get(type, { strict: false });
  } catch (cause) {
    throw new ActiveBlobError(
      'misconfigured',
      'This route takes uploads, so the app must import ActiveBlobModule.forRoot(). ' +
        "In a unit test, call the controller's method directly instead of sending a request.",
      { cause },
    );
  }
}
