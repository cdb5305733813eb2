import type { BlobField } from './blob-field.js';
import { withoutIndex } from './field-name.js';

const FIELDS = Symbol('activeblob:fields');
const REQUIRED_FIELDS = Symbol('activeblob:requiredFields');
/** The metadata under which Nest keeps the arguments of `@UseInterceptors()`. */
const INTERCEPTORS = '__interceptors__';

export interface RouteField extends BlobField {
  /** Whether the handler refuses a request that has no file in this field. */
  required: boolean;
}

export function recordFields(interceptor: object, fields: BlobField[]): void {
  Reflect.defineMetadata(FIELDS, fields, interceptor);
}

/** Without a name, the handler requires the only field of its interceptor. */
export function recordRequiredField(prototype: object, method: string | symbol, name?: string): void {
  const names = [...requiredFieldsOf(prototype, method), name && withoutIndex(name)];
  Reflect.defineMetadata(REQUIRED_FIELDS, names, prototype, method);
}

/** The file fields that a route takes, from the interceptors of its handler and of its controller. */
export function fieldsOfRoute(prototype: object, method: string | symbol): RouteField[] {
  const fields = [prototype.constructor, Reflect.get(prototype, method) as object]
    .flatMap((target) => (Reflect.getMetadata(INTERCEPTORS, target) as object[] | undefined) ?? [])
    .flatMap((interceptor) => (Reflect.getMetadata(FIELDS, interceptor) as BlobField[] | undefined) ?? []);
  const names = requiredFieldsOf(prototype, method);
  const isOnlyFieldRequired = fields.length === 1 && names.includes(undefined);
  return fields.map((field) => ({ ...field, required: isOnlyFieldRequired || names.includes(field.field) }));
}

function requiredFieldsOf(prototype: object, method: string | symbol): (string | undefined)[] {
  return (Reflect.getOwnMetadata(REQUIRED_FIELDS, prototype, method) as string[] | undefined) ?? [];
}
