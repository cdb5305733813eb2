import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { checkCount } from '../attachments/slot.js';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { ActiveBlobError } from '../common/errors.js';
import { withoutIndex } from './field-name.js';
import type { UploadsByField } from './request-uploads.js';
import { recordRequiredField } from './route-fields.js';

const uploadsByRequest = new WeakMap<object, UploadsByField>();

export function rememberUploads(request: object, uploads: UploadsByField): void {
  uploadsByRequest.set(request, new Map([...(uploadsByRequest.get(request) ?? []), ...uploads]));
}

/**
 * Injects the `BlobUpload` of a field. A request without one gets a 400, unless you set `optional`. You can omit
 * the field's name if the interceptor has only one field.
 */
export function UploadedBlob(field?: string, options?: { optional?: boolean }): ParameterDecorator;
export function UploadedBlob(options: { optional?: boolean }): ParameterDecorator;
export function UploadedBlob(
  first?: string | { optional?: boolean },
  second?: { optional?: boolean },
): ParameterDecorator {
  const [name, options] = typeof first === 'object' ? [undefined, first] : [first, second];
  const decorator = parameter((context) => {
    const fields = fieldsOf(context, name);
    const uploads = fields.flatMap(([, list]) => list);
    const field = fields.map(([fieldName]) => fieldName).join(', ');
    checkCount({ maxCount: 1, field }, uploads.length);
    if (uploads.length > 0 || options?.optional) return uploads[0];
    throw new ActiveBlobError('file_required', `Send a file or a signed id in "${field}".`, { field });
  });
  return (target, method, index) => {
    if (!options?.optional) recordRequiredField(target, method ?? '', name);
    decorator(target, method, index);
  };
}

/**
 * Injects the `BlobUpload`s of a field, or of all fields, in the order sent. The list may be empty. For a pattern
 * such as `rows[][scan]`, each item is a `RowUpload`, which also has the key of its row.
 */
export function UploadedBlobs(field?: string): ParameterDecorator {
  return parameter((context) => fieldsOf(context, field).flatMap(([, uploads]) => uploads));
}

function fieldsOf(context: ExecutionContext, name: string | undefined): [string, BlobUpload[]][] {
  const all = [...(uploadsByRequest.get(context.switchToHttp().getRequest<object>()) ?? [])];
  const fields = name === undefined ? all : all.filter(([field]) => field === withoutIndex(name));
  if (fields.length > 0) return fields;
  throw new ActiveBlobError(
    'misused',
    `${context.getClass().name}.${context.getHandler().name} needs @UseInterceptors(BlobInterceptor('${name ?? 'file'}')).`,
  );
}

function parameter(read: (context: ExecutionContext) => unknown): ParameterDecorator {
  const decorator = createParamDecorator((_: unknown, context: ExecutionContext) => read(context))();
  return (target, method, index) => {
    // A ValidationPipe with `validateCustomDecorators` would rebuild the upload as if it were a DTO.
    const types = Reflect.getOwnMetadata('design:paramtypes', target, method ?? '') as unknown[] | undefined;
    if (types) types[index] = Object;
    decorator(target, method, index);
  };
}
