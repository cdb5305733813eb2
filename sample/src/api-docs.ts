import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';

/** Serves Swagger UI at `/docs`, and its document at `/docs-json`. */
export function serveApiDocs(app: INestApplication): void {
  const config = new DocumentBuilder().setTitle('nestjs-activeblob sample').setVersion('1').build();
  SwaggerModule.setup('docs', app, () => SwaggerModule.createDocument(app, config), {
    // Without this, Swagger UI may send the document's address to an online validator.
    swaggerOptions: { validatorUrl: null },
  });
}
