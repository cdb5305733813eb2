// The app that wrote the fixtures. Its entities and secret are part of them, so they never change.
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';

export const CENTURY = 100 * 365 * 24 * 3600;

export const Album = new EntitySchema({
  name: 'Album',
  properties: { id: { type: 'integer', primary: true } },
});
activeBlob.declareBlobs(Album, {
  cover: activeBlob.HasOneBlob({
    variants: { thumb: { resizeToFill: [16, 16], format: 'webp', quality: 70 } },
  }),
  files: activeBlob.HasManyBlobs(),
});

export const Seat = new EntitySchema({
  name: 'Seat',
  properties: { row: { type: 'text', primary: true }, number: { type: 'integer', primary: true } },
});
activeBlob.declareBlobs(Seat, { ticket: activeBlob.HasOneBlob() });

/** The scope of most files from v2 on. Its name needs escaping, so the fixture shows how names are stored. */
export const TENANT = 'Ac"me/\\ 日本\0\ud800';

/** Without `scope`, this is an app that has no scope entities, as at v1. */
export async function startFixtureApp(clientUrl, path, scope) {
  const imports = [
    MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl,
      entities: [
        Album,
        Seat,
        ...activeBlob.activeBlobEntities,
        ...(scope ? activeBlob.activeBlobScopeEntities : []),
      ],
    }),
    activeBlob.ActiveBlobModule.forRoot({
      storage: new activeBlob.FilesystemStorage({ path }),
      secret: 'the-secret-of-the-format-fixtures',
      signedIdExpiresIn: CENTURY,
      directUploads: { authorize: () => true },
      scope,
    }),
  ];
  const app = await NestFactory.create({ module: class FixtureModule {}, imports }, { logger: false });
  await app.listen(0, '127.0.0.1');
  return app;
}
