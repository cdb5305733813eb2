import { MikroOrmModule } from '@mikro-orm/nestjs';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ActiveBlobModule } from 'nestjs-activeblob';
import { NotesController } from './notes.controller.js';
import config from './orm.config.js';
import { adapter } from './platform.js';
import { PostsController } from './posts.controller.js';

@Module({
  imports: [MikroOrmModule.forRoot(config), ActiveBlobModule.forRoot()],
  controllers: [PostsController, NotesController],
})
class AppModule {}

async function start(): Promise<void> {
  const app = await NestFactory.create(AppModule, adapter, { logger: ['error'] });
  process.once('SIGINT', () => void app.close());
  await app.listen(0, '127.0.0.1');
  console.log(await app.getUrl());
}

void start();
