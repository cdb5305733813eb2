import { ApiProperty, type ApiPropertyOptions } from '@nestjs/swagger';
import type { RouteField } from '../uploads/route-fields.js';
import type { DeclaredBody, JsonSchema } from './declared-body.js';
import type { Properties } from './dto-properties.js';
import { type FileField, fileField } from './file-fields.js';
import { textFields } from './text-fields.js';

/** Returns the options of `@ApiBody()` for a form with the body's text fields and the route's file fields. */
export function formOf(
  name: string,
  { properties = {}, schema }: DeclaredBody,
  fields: RouteField[],
): object {
  const files = fields.map(fileField);
  if (schema) return { schema: withFiles(schema, files) };

  // A DTO may have a property for a file field, or for an object that contains one. The picker replaces it.
  const texts = Object.entries(textFields(properties)).filter(
    ([text]) => !files.some((file) => overlap(text.replace(/\[\]$/, ''), file.name)),
  );
  const pickers = files.map((file) => [file.name, { ...file.schema, required: file.required }] as const);
  const lists = texts.filter(([text]) => text.endsWith('[]'));
  return {
    type: classWith(name, { ...Object.fromEntries(texts), ...Object.fromEntries(pickers) }),
    // Swagger UI would otherwise join the items of a list with commas.
    encoding:
      lists.length > 0
        ? Object.fromEntries(lists.map(([text]) => [text, { style: 'form', explode: true }]))
        : undefined,
  };
}

function overlap(a: string, b: string): boolean {
  return a === b || a.startsWith(`${b}[`) || b.startsWith(`${a}[`);
}

function classWith(name: string, properties: Properties): object {
  const form = Object.defineProperty(function (): void {}, 'name', { value: name });
  // Swagger skips a key that is a method of every object, such as `valueOf`, so the keys have a prefix.
  for (const [field, options] of Object.entries(properties)) {
    ApiProperty({ ...options, name: field } as ApiPropertyOptions)(form.prototype as object, `form_${field}`);
  }
  return form;
}

function withFiles(schema: JsonSchema, files: FileField[]): object {
  const own = 'properties' in schema ? schema : {};
  const required = new Set([
    ...(own.required ?? []),
    ...files.flatMap((file) => (file.required ? [file.name] : [])),
  ]);
  const form = {
    ...own,
    type: 'object',
    properties: { ...own.properties, ...Object.fromEntries(files.map((file) => [file.name, file.schema])) },
    ...(required.size > 0 && { required: [...required] }),
  };
  return own === schema ? form : { allOf: [schema, form] };
}
