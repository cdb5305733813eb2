// The app that wrote v3. Its entity and secret are part of that fixture, so they never change.
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';

export const Lesson = new EntitySchema({
  name: 'Lesson',
  properties: { id: { type: 'integer', primary: true } },
});
activeBlob.declareBlobs(Lesson, {
  photo: activeBlob.HasOneBlob({
    variants: { square: { resizeToFill: [16, 16], gravity: 'focus', format: 'png', preprocessed: true } },
  }),
  video: activeBlob.HasOneBlob({
    variants: {
      web: { format: 'mp4', resizeToLimit: [32, 32], preprocessed: true },
      sound: { format: 'm4a' },
    },
  }),
  handout: activeBlob.HasOneBlob({ variants: { thumb: { resizeToLimit: [16, 16], format: 'png' } } }),
  marks: activeBlob.HasOneBlob(),
});

/** Keeps its jobs as JSON, as a durable queue does, and runs none by itself. */
export class ManualQueue {
  jobs = [];
  start(run) {
    this.run = run;
  }
  enqueue(job) {
    this.jobs.push(JSON.parse(JSON.stringify(job)));
  }
  stop() {
    this.run = undefined;
  }
}

export async function startMediaApp(clientUrl, path, { sofficePath, otherStorages, ...options }) {
  const imports = [
    MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl,
      entities: [Lesson, ...activeBlob.activeBlobEntities],
    }),
    activeBlob.ActiveBlobModule.forRoot({
      storage: { default: new activeBlob.FilesystemStorage({ path }), ...otherStorages },
      defaultStorage: 'default',
      secret: 'the-secret-of-the-format-fixtures',
      ...options,
    }),
    ActiveBlobDocumentsModule.forRoot({ sofficePath }),
  ];
  const app = await NestFactory.create({ module: class FixtureModule {}, imports }, { logger: false });
  await app.listen(0, '127.0.0.1');
  return app;
}
