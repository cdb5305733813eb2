import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { type DynamicModule, Module } from '@nestjs/common';
import { activeBlobEntities, ActiveBlobModule } from 'nestjs-activeblob';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import { Post } from './posts/post.entity.ts';
import { PostsController } from './posts/posts.controller.ts';
import type { Settings } from './settings.ts';
import { UploadsController } from './uploads.controller.ts';

@Module({ controllers: [PostsController, UploadsController] })
export class AppModule {
  static register(databaseUrl: string, { storage, secret, ffmpeg }: Settings): DynamicModule {
    return {
      module: AppModule,
      imports: [
        MikroOrmModule.forRoot({
          driver: PostgreSqlDriver,
          clientUrl: databaseUrl,
          entities: [Post, ...activeBlobEntities],
        }),
        ActiveBlobModule.forRoot({
          storage,
          secret,
          ffmpeg,
          // The sample has no users and listens on loopback only. A real app checks the request here.
          directUploads: { authorize: () => true, resumable: true },
        }),
        ActiveBlobDocumentsModule.forRoot(),
      ],
    };
  }
}
