// One instance of an app. It runs the operations that it is sent, several at once, and answers each.
import { AsyncLocalStorage } from 'node:async_hooks';
import { flushCompileCache } from 'node:module';
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { withFaults } from './faulty-storage.js';
import { Random } from './random.ts';
import { operationsOf } from './worker-operations.js';

const settings = JSON.parse(process.argv[2]);
const { databaseUrl, release, defaultStorage, tempDir, faultRate, quotas, seed } = settings;
const activeBlob = await import(release ? `${release}/dist/index.js` : 'nestjs-activeblob');

const Post = new EntitySchema({
  name: 'Post',
  tableName: 'posts',
  properties: { id: { type: 'integer', primary: true } },
});
activeBlob.declareBlobs(Post, { cover: activeBlob.HasOneBlob(), files: activeBlob.HasManyBlobs() });

const random = new Random(seed);
function strikes(fault) {
  if (!random.chance(faultRate)) return false;
  process.send({ fault });
  return true;
}

async function open(place) {
  if (typeof place === 'string')
    return withFaults(new activeBlob.FilesystemStorage({ path: place }), strikes);
  const s3 = await import(release ? `${release}/dist/storage/s3/index.js` : 'nestjs-activeblob/s3');
  return withFaults(new s3.S3Storage(place), strikes);
}

const storage = {};
for (const [name, places] of Object.entries(settings.storages)) {
  const [primary, ...mirrors] = await Promise.all(places.map(open));
  storage[name] = mirrors.length > 0 ? new activeBlob.MirrorStorage({ primary, mirrors }) : primary;
}

/** Kysely never returns a connection on which `begin` has failed. See "PgBouncer" in docs/operations.md. */
function releaseLostConnections(pool) {
  const lent = new Set();
  pool.on('acquire', (client) => lent.add(client));
  pool.on('release', (_, client) => lent.delete(client));
  pool.on('connect', (client) =>
    client.once('end', () => {
      if (lent.has(client)) client.release(true);
      client.release = () => undefined;
    }),
  );
}

const scopeOfCall = new AsyncLocalStorage();
const scopes = {
  scope: ({ request }) => (request ? request.headers['x-scope'] : scopeOfCall.getStore()),
  quota: (scope) => quotas[scope],
};
const imports = [
  MikroOrmModule.forRoot({
    driver: PostgreSqlDriver,
    clientUrl: databaseUrl,
    driverOptions: { onPoolCreated: releaseLostConnections },
    entities: [
      Post,
      ...activeBlob.activeBlobEntities,
      ...(release ? [] : activeBlob.activeBlobScopeEntities),
    ],
  }),
  activeBlob.ActiveBlobModule.forRoot({
    storage,
    defaultStorage,
    tempDir,
    secret: 'a-secret-for-tests-that-is-long-enough',
    directUploads: { authorize: () => true },
    ...(!release && scopes),
  }),
];
const app = await NestFactory.create(
  { module: class Worker {}, imports },
  { logger: false, abortOnError: false },
);
await app.listen(0, '127.0.0.1');

const operations = operationsOf({
  Post,
  storage,
  orm: app.get(MikroORM),
  blobs: app.get(activeBlob.BlobService),
  attachments: app.get(activeBlob.AttachmentService),
});
process.on('message', ({ call, operation, parameters }) =>
  scopeOfCall.run(parameters.scope, operations[operation], parameters).then(
    (result) => process.send({ call, result }),
    ({ code, message }) => process.send({ call, error: `${code}: ${message}` }),
  ),
);
process.on('disconnect', () => process.exit());
// Node writes this cache at the exit, which a killed process does not reach.
flushCompileCache();
process.send({ url: await app.getUrl() });
