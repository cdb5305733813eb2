// One instance of an app. It runs the operations that it is sent, several at once, and answers each.
import { hash } from 'node:crypto';
import { EntitySchema, LockMode } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import { FaultyStorage } from './faulty-storage.js';

const { databaseUrl, folders, faultRate, quotas } = JSON.parse(process.argv[2]);
const Post = new EntitySchema({
  name: 'Post',
  tableName: 'posts',
  properties: { id: { type: 'integer', primary: true }, title: { type: 'text' } },
});
activeBlob.declareBlobs(Post, { cover: activeBlob.HasOneBlob(), files: activeBlob.HasManyBlobs() });

const [primary, mirror] = folders.map(
  (path) => new FaultyStorage(path, faultRate, (fault) => process.send({ fault })),
);
const imports = [
  MikroOrmModule.forRoot({
    driver: PostgreSqlDriver,
    clientUrl: databaseUrl,
    entities: [Post, ...activeBlob.activeBlobEntities, ...activeBlob.activeBlobScopeEntities],
  }),
  activeBlob.ActiveBlobModule.forRoot({
    storage: new activeBlob.MirrorStorage({ primary, mirrors: [mirror] }),
    secret: 'a-secret-for-tests-that-is-long-enough',
    quota: (scope) => quotas[scope],
  }),
];
const app = await NestFactory.createApplicationContext(
  { module: class Worker {}, imports },
  { logger: false },
);
const [orm, blobs, attachments] = [MikroORM, activeBlob.BlobService, activeBlob.AttachmentService].map(
  (token) => app.get(token),
);

const upload = ({ filename, fill, size, scope }) =>
  blobs.upload({ data: Buffer.alloc(size, fill), filename, scope });

async function change(id, edit) {
  const em = orm.em.fork();
  await edit(await em.findOneOrFail(Post, id));
  await em.flush();
}

const operations = {
  upload: async ({ file }) => void (await upload(file)),
  attach: ({ id, slot, file }) =>
    change(id, async (post) => attachments.attach(post, slot, await upload(file))),
  purge: ({ id, slot }) => change(id, (post) => attachments.purge(post, slot)),
  purgeLater: ({ id, slot }) => change(id, (post) => attachments.purgeLater(post, slot)),
  // As harsh as it can be: every hold is old enough. Forced, since the faults leave more strays than there are blobs.
  sweep: () => blobs.sweep({ olderThan: 0, strayOlderThan: 30, force: true }),
  usage: ({ scope }) => blobs.usage(scope),
  async read({ id }) {
    // The lock waits for a commit that a killed process had sent already.
    const { cover, files } = await orm.em.fork().transactional(async (em) => {
      const post = await em.findOneOrFail(Post, id, { lockMode: LockMode.PESSIMISTIC_WRITE });
      return attachments.load(post);
    });
    const describe = async (file) => `${file.filename} ${hash('sha256', await blobs.download(file))}`;
    return {
      cover: await Promise.all((cover ? [cover] : []).map(describe)),
      files: await Promise.all(files.map(describe)),
    };
  },
};

process.on('message', ({ call, operation, parameters }) =>
  operations[operation](parameters).then(
    (result) => process.send({ call, result }),
    ({ code, message }) => process.send({ call, error: `${code}: ${message}` }),
  ),
);
process.on('disconnect', () => app.close());
process.send({ ready: true });
