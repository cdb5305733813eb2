import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, type SwaggerDocumentOptions, SwaggerModule } from '@nestjs/swagger';

/** The document as a client gets it. */
export function documentOf(app: INestApplication, options?: SwaggerDocumentOptions) {
  const document = SwaggerModule.createDocument(app, new DocumentBuilder().build(), options);
  return JSON.parse(JSON.stringify(document));
}

/** The schema of an operation's multipart body. */
export function formOf(document, path: string, method = 'post') {
  const { schema } = document.paths[path][method].requestBody.content['multipart/form-data'];
  return schema.$ref ? document.components.schemas[schema.$ref.split('/').at(-1)] : schema;
}

export const refTo = (name: string) => ({ $ref: `#/components/schemas/${name}` });
