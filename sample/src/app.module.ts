import { MikroOrmMiddleware, MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { type DynamicModule, type MiddlewareConsumer, Module, type NestModule } from '@nestjs/common';
import { activeBlobEntities, ActiveBlobModule } from 'nestjs-activeblob';
import { Post } from './posts/post.entity.ts';
import { PostsController } from './posts/posts.controller.ts';
import type { Settings } from './settings.ts';
import { UploadsController } from './uploads.controller.ts';

@Module({ controllers: [PostsController, UploadsController] })
export class AppModule implements NestModule {
  static register(databaseUrl: string, { storage, secret, ffmpeg }: Settings): DynamicModule {
    return {
      module: AppModule,
      imports: [
        MikroOrmModule.forRoot({
          driver: PostgreSqlDriver,
          clientUrl: databaseUrl,
          entities: [Post, ...activeBlobEntities],
          registerRequestContext: false,
        }),
        ActiveBlobModule.forRoot({
          storage,
          secret,
          ffmpeg,
          // The sample has no users and listens on loopback only. A real app checks the request here.
          directUploads: { authorize: () => true, resumable: true },
        }),
      ],
    };
  }

  /** Uploads and downloads need no EntityManager, so only the post routes create one for each request. */
  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(MikroOrmMiddleware).forRoutes(PostsController);
  }
}
