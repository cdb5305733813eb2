// The heap that upkeep keeps alive: node --expose-gc test/bench/upkeep-heap.js <url of an empty database> <blobs>
// It prints bytes, as JSON. The storages make up their listings, so they need no memory themselves.
import { hash } from 'node:crypto';
import { EntitySchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import * as activeBlob from 'nestjs-activeblob';
import { ObjectIds } from '#lib/blobs/object-ids.js';

const [clientUrl, count] = [process.argv[2], Number(process.argv[3])];
const SECRET = 'unused';
const Post = new EntitySchema({ name: 'Post', properties: { id: { type: 'integer', primary: true } } });
activeBlob.declareBlobs(Post, { cover: activeBlob.HasOneBlob() });

/** Lists an object for each blob, and a stray for every second one. */
class ListingStorage extends activeBlob.MemoryStorage {
  async *list() {
    const ids = new ObjectIds({ secrets: [SECRET] });
    for (let n = 1; n <= count; n++) {
      const key = hash('md5', String(n)).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
      yield { key, size: 1, modifiedAt: new Date(n) };
      if (n % 2 === 0) yield { key: ids.create(), size: 1, modifiedAt: new Date(n) };
    }
  }
}

const storage = {
  default: new activeBlob.MirrorStorage({ primary: new ListingStorage(), mirrors: [new ListingStorage()] }),
  other: new activeBlob.MemoryStorage(),
};
const entities = [Post, ...activeBlob.activeBlobEntities];
const imports = [
  MikroOrmModule.forRoot({ driver: PostgreSqlDriver, clientUrl, entities }),
  activeBlob.ActiveBlobModule.forRoot({ storage, defaultStorage: 'default', secret: SECRET }),
];
const app = await NestFactory.createApplicationContext({ module: class App {}, imports }, { logger: false });
const [orm, blobs] = [app.get(MikroORM), app.get(activeBlob.BlobService)];
await orm.schema.create();
// Every attachment is an orphan.
await orm.em.execute(`
  insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed, created_at)
  select md5(n::text)::uuid, 'default', 'file', 1, 'text/plain', n, n, '{}', true, now() from generate_series(1, ${count}) n;
  insert into active_blob_attachments (id, record_type, record_id, name, position, filename, metadata, blob_id)
  select id, 'post', sha1, 'cover', 0, 'a.txt', '{}', id from active_blob_blobs;
  analyze`);

function liveHeap() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function measure(run) {
  const before = liveHeap();
  let [calls, growth] = [0, 0];
  const report = await run(() => {
    if (++calls % 47 === 0) growth = Math.max(growth, liveHeap() - before);
  });
  return { growth, report };
}

const results = {
  sweep: await measure((onProgress) => blobs.sweep({ dryRun: true, force: true, onProgress })),
  move: await measure((onProgress) =>
    blobs.migrate({ from: 'default', to: 'other', dryRun: true, onProgress }),
  ),
  // A resumed migration, until it has listed what it has to delete.
  resume: await measure(async (onProgress) => {
    await orm.em.execute(`update active_blob_blobs set storage = 'other'`);
    const listed = new AbortController();
    return blobs
      .migrate({
        from: 'default',
        to: 'other',
        signal: listed.signal,
        onProgress: ({ step }) => (step.startsWith('waiting') ? listed.abort('listed') : onProgress()),
      })
      .catch((error) => (error === 'listed' ? error : Promise.reject(error)));
  }),
};
console.log(JSON.stringify(results));
await app.close();
