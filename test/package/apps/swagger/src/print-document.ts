// Prints the OpenAPI document. The app imports nestjs-activeblob/swagger only with --books.
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { Logger, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { ActiveBlobModule } from 'nestjs-activeblob';
import { LibraryController } from './library.controller.js';
import config from './orm.config.js';
import { adapter } from './platform.js';
import { PostsController } from './posts.controller.js';

class AppModule {}

async function print(): Promise<void> {
  // Warnings would be printed in front of the document.
  Logger.overrideLogger(['error']);
  const controllers: Type[] = [PostsController, LibraryController];
  if (process.argv.includes('--books'))
    controllers.push((await import('./books.controller.js')).BooksController);
  const imports = [MikroOrmModule.forRoot(config), ActiveBlobModule.forRoot()];
  const app = await NestFactory.create({ module: AppModule, imports, controllers }, adapter, {
    logger: ['error'],
  });
  await app.init();
  console.log(JSON.stringify(SwaggerModule.createDocument(app, new DocumentBuilder().build())));
  await app.close();
}

void print();
