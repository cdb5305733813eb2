// An app that is set up as the README says: MikroORM's request context is on, and the module has no options.
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { EntityManager, EntitySchema, MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Controller, Dependencies, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  activeBlobEntities,
  ActiveBlobModule,
  AttachmentService,
  BlobInterceptor,
  HasOneBlob,
  UploadedBlob,
} from 'nestjs-activeblob';
import { PAGE_SIZES, THUMBNAIL_SIZE } from './sizes.js';

const { PORT, DATABASE_URL, DATA_DIR, HTTP_ADAPTER } = process.env;
process.chdir(DATA_DIR); // files go to storage/blobs

class Post {}
const PostSchema = new EntitySchema({ class: Post, properties: { id: { type: 'integer', primary: true } } });

class FilesController {
  constructor(em, attachments) {
    this.em = em;
    this.attachments = attachments;
  }

  uploads(file) {
    const resizeToLimit = [THUMBNAIL_SIZE, THUMBNAIL_SIZE];
    const thumbnail = file.representable ? file.representation({ resizeToLimit }) : undefined;
    return { ...file.toJSON(), thumbnailUrl: thumbnail?.url() };
  }

  async posts(file) {
    const post = this.em.create(Post, {});
    await this.attachments.attach(post, 'file', file);
    await this.em.flush();
    return post.file;
  }
}

// Decorators, called by hand, so that this file runs without a build.
const variants = Object.fromEntries(PAGE_SIZES.map((size) => [`w${size}`, { resizeToLimit: [size, size] }]));
HasOneBlob({ variants })(Post.prototype, 'file');
const { prototype } = FilesController;
for (const [route, options] of Object.entries({ uploads: {}, posts: { entity: Post } })) {
  const handler = [prototype, route, Object.getOwnPropertyDescriptor(prototype, route)];
  UploadedBlob()(prototype, route, 0);
  UseInterceptors(BlobInterceptor('file', options))(...handler);
  HttpPost(route)(...handler);
}
Dependencies(EntityManager, AttachmentService)(FilesController);
Controller()(FilesController);

const imports = [
  MikroOrmModule.forRoot({
    driver: PostgreSqlDriver,
    clientUrl: DATABASE_URL,
    entities: [PostSchema, ...activeBlobEntities],
  }),
  ActiveBlobModule.forRoot(),
];
const adapter =
  HTTP_ADAPTER === 'fastify'
    ? new (await import('@nestjs/platform-fastify')).FastifyAdapter()
    : new (await import('@nestjs/platform-express')).ExpressAdapter();
const app = await NestFactory.create(
  { module: class AppModule {}, imports, controllers: [FilesController] },
  adapter,
  { logger: ['error'] },
);
await app.get(MikroORM).schema.create();
await app.listen(PORT, '127.0.0.1');
