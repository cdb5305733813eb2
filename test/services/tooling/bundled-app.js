// Stores a file, or finds the blob of an id, asks for a picture of it and prints what happened.
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { activeBlobEntities, ActiveBlobModule, BlobService, FilesystemStorage } from 'nestjs-activeblob';

async function main({ clientUrl, folder, paths = [], ids = [], tries = 1 }) {
  const logs = [];
  const log = (message) => logs.push(message);
  const imports = [
    MikroOrmModule.forRoot({ driver: PostgreSqlDriver, clientUrl, entities: [...activeBlobEntities] }),
    ActiveBlobModule.forRoot({
      storage: new FilesystemStorage({ path: folder }),
      secret: 'a-test-secret'.repeat(3),
    }),
  ];
  const app = await NestFactory.createApplicationContext(
    { module: class AppModule {}, imports },
    { logger: { log() {}, warn: log, error: log }, abortOnError: false },
  );
  const blobs = app.get(BlobService);
  for (const path of paths) ids.push((await blobs.create({ path })).id);

  const results = [];
  for (const id of ids) {
    let picture;
    for (let tried = 0; tried < tries; tried++) {
      picture = await blobs.process((await blobs.find(id)).representation({ resizeToLimit: [40, 40] })).then(
        ({ width }) => ({ width }),
        ({ code, message }) => ({ code, message }),
      );
    }
    const { analyzed, analysisError } = await blobs.find(id);
    results.push({ id, analyzed, analysisError, picture });
  }
  await app.close();
  console.log(JSON.stringify({ results, logs }));
}

void main(JSON.parse(process.argv[2]));
